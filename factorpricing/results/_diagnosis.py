"""``diagnose()``: the findings of a fit, with their evidence and one piece of advice."""

import pandas as pd

from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.results import _evidence
from factorpricing.results._base import Results
from factorpricing.results._moments import TwoPasses
from factorpricing.results.verdicts._advice import what_to_report
from factorpricing.results.verdicts._betas import ols_betas, own_betas
from factorpricing.results.verdicts._residuals import Omitted

_STATUS = {True: "WARN", False: "ok", None: "n/a"}


class Diagnoses(Results):
    _record: TwoPasses

    def diagnose(self) -> Diagnosis:
        """Show the evidence behind `verdicts`, and say what to report.

        The diagnosis starts with this fit's cautions. It also looks for an omitted factor, and
        tests the model. It may then advise another estimator.

        Returns
        -------
        Diagnosis
            The advice, and the evidence from six checks. Print it to read both.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.diagnose().flags["rejected"]
        True
        """
        record, betas = self._record, ols_betas(self._record)
        assert betas is not None
        weighted = betas if record.estimate.weights.diagonal else own_betas(record) or betas
        biases = pd.Series(weighted.bias.shares, betas.names)
        biases = biases.mask(betas.names.isin(betas.unidentified))
        errors, omitted = _evidence.error_shares(record, betas), Omitted(record, betas)
        rows = {
            "weak_factor": ("Weak factor", _evidence.weak_factor(record, betas)),
            "omitted_factor": ("Omitted factor", _evidence.omitted_factor(omitted)),
            "measurement_error": ("Measurement error", _evidence.measurement_error(record, errors)),
            "finite_sample_bias": (
                "Finite-sample bias",
                _evidence.finite_sample_bias(record, biases),
            ),
            "rejected": ("Specification", _evidence.rejected(record)),
            "too_many_assets": ("N against T", _evidence.too_many_assets(record)),
        }
        table = pd.DataFrame(
            [
                (title, _STATUS[found.flagged], float(found.statistic), found.text, found.remedy)
                for title, found in rows.values()
            ],
            list(rows),
            ["title", "status", "statistic", "evidence", "remedy"],
        )
        factors = {
            "noise_share": betas.noise.shares,
            "useless_pvalue": betas.pvalues,
            "measurement_error_share": errors,
            "bias_share": biases,
        }
        advice = what_to_report(record, betas, omitted)
        return Diagnosis(table, pd.DataFrame(factors, betas.names), advice.text, advice.method)

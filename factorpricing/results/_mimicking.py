"""The premia of the factors' mimicking portfolios, as results of their own."""

from dataclasses import replace
from typing import Any, ClassVar, Self

from factorpricing._messages import enumeration
from factorpricing.data.panel._panel import Panel
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._far import Far
from factorpricing.inference._mimicking import Mimicking
from factorpricing.inference._request import Covariance
from factorpricing.results._base import Results, record_of
from factorpricing.results._far import neutral_returns
from factorpricing.results._record import Record, note
from factorpricing.results.verdicts import _lags
from factorpricing.results.verdicts._betas import OnPanel, passes_of
from factorpricing.results.verdicts._valid import require_valid_data

SCALE = (
    "A mimicking premium is the mean return of the factor's projection on the returns. Its scale "
    "is not that of a premium on betas, so read its t-ratio."
)
# The given factors count as strong if the robust rank test rejects at this level.
_STRONG = 0.001


class MimickingPremia(Results):
    """The premia of the factors' mimicking portfolios, as returned by ``mimicking_premia()``.

    Read `tvalues` or `pvalues` to see whether a factor is priced. `compare` takes these results as
    a column.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
    >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5M5"], data["consumption"], excess_of=data["RF"])
    >>> res.fit().mimicking_premia().tvalues.round(2)
    consumption    0.88
    dtype: float64
    """

    _record: Record[Mimicking, Panel]
    _SUBJECT = "Premia"
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {
        "robust": "weak and useless factors, heteroskedasticity and a misspecified model"
    }

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"given": self._record.options["given"]}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        stored: Any = record_of(Results._from_state(state))  # noqa: SLF001
        record = _record(stored, state["given"])
        return cls(replace(record, params=stored.params, covariance=stored.covariance))


def mimicking_premia(record: OnPanel, given: list[int]) -> MimickingPremia:
    panel = record.panel
    require_valid_data(panel, "mimicking_premia()")
    if len(given) == len(panel.factor_names):
        raise SpecificationError(
            "given names every factor, so no factor is left to test. Fit a model that also has the "
            "factor that you want to test."
        )
    if given:
        _require_strong(record, given)
    own = _record(record, given)
    own.warn("fit")
    return MimickingPremia(own)


def _require_strong(record: OnPanel, given: list[int]) -> None:
    panel = record.panel
    returns = neutral_returns(panel.returns, passes_of(record)[1])
    if returns.shape[1] <= len(given):
        raise SpecificationError("The given factors price these few assets exactly. Add assets.")
    far = Far(returns, panel.factors[:, given], [], record.covariance.implied_lags)
    if (pvalue := far.robust(far.rank()).pvalue) > _STRONG:
        names = enumeration(panel.factor_names[k] for k in given)
        raise SpecificationError(
            f"The factors in given must be strong, but the robust rank test for {names} has p = "
            f"{pvalue:.2g}, which is over {_STRONG}. Remove the weak factor from given."
        )


def _record(record: OnPanel, given: list[int]) -> Record[Mimicking, Panel]:
    panel, regressors, lags = record.panel, passes_of(record)[1], record.covariance.implied_lags
    returns = neutral_returns(panel.returns, regressors)
    estimate = Mimicking(returns, panel.factors, panel.factor_names, given, lags)
    request = replace(record.covariance.request_for("robust"), debiased=True, **lags._asdict())
    covariance = Covariance(estimate.covariance, request, lags)
    lines = {
        "Given": ", ".join(str(panel.factor_names[k]) for k in given) or "none",
        "Zero-beta rate": "free" if regressors.constant else "zero",
        "Rate subtracted": panel.rate_name or "none",
    }
    return replace(
        record,
        name="Mimicking",
        estimate=estimate,
        params=estimate.params,
        lines=lines,
        options={"given": given, "gross": record.options.get("gross", False)},
        covariance=covariance,
        cov_types=("robust",),
        checks=(
            *(one for one in record.checks if one.of_data),
            *_CHECKS,
            *([_as_measured] * (record.name == "OLIVE")),
        ),
    )


AS_MEASURED = "The results concern the factors as measured, and not the true factors of OLIVE."
_as_measured = note()(lambda _: iter([AS_MEASURED]))
_CHECKS = (
    note()(lambda record: iter([*record.panel.notes, SCALE])),
    _lags.many_lags,
    _lags.serial_correlation(lambda record: (record.estimate.series, record.estimate.names)),
)

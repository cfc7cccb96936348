"""What the models of T x N returns and T x K factors share."""

from collections.abc import Sequence
from typing import Any, Self, Unpack

import pandas as pd

from factorpricing._messages import (
    add_caution,
    collect_warnings,
    count,
    found_cautions,
    keeps_cautions,
    listing,
)
from factorpricing._types import FormulaData, FormulaOptions, Names, Table
from factorpricing.data.checks._units import typical_moments, warn_of_units
from factorpricing.data.checks._values import check_factors
from factorpricing.data.panel._panel import Panel
from factorpricing.data.panel._plain_formula import Inputs, plain_inputs
from factorpricing.data.panel._test_assets import warn_of_dot, warn_of_unsubtracted
from factorpricing.data.tables._labels import plain, positions_of, require_distinct
from factorpricing.estimators._first_pass import OLS, GappyLeastSquares, least_squares
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.models._base import E, Model, Options, R, callers_names
from factorpricing.models._keywords import check_options


class PanelModel(Model[Panel, Options, E, R]):
    _panel_type = Panel

    def _lines(self) -> dict[str, str]:
        return {"Rate subtracted": self._panel.rate_name or "none"}

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        if version < 4:
            state["panel"]["cautions"] = _recheck(Panel(**state["panel"]))

    @classmethod
    @keeps_cautions
    def from_formula(
        cls,
        formula: str,
        data: FormulaData,
        *,
        portfolios: Table | Names | None = None,
        **options: Unpack[FormulaOptions],
    ) -> Self:
        """Make the model from a formula and a table with one row for each date.

        Parameters
        ----------
        formula : str
            The assets are on the left and the factors are on the right: ``"a + b + c ~ f1 + f2"``.
            A dot on the left means every numeric column that is not used elsewhere. ``1 +`` on the
            right adds a zero-beta rate. The right side is Python code that patsy evaluates, so you
            can write ``np.log(x)`` or ``I(a - b)``. ``lag(x, n=1)`` is the value n calendar periods
            earlier. ``demean(x)`` and ``zscore(x)`` use the periods of the fit, as in
            ``MktRF * demean(lag(cay))``. Put a name that contains spaces or symbols in backticks.
        data : DataFrame
            The columns that the formula names, with one row for each date.
        portfolios : DataFrame or list of str, optional
            The returns, or the names of their columns. Give this argument if the formula has no
            left side, as in ``"f1 + f2"``.
        **options
            The options of the class. Here ``excess_of`` may also be the name of a column.

        Returns
        -------
        model
            An instance of this class. Call its `fit` method to get the results.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> model = fp.TwoPass.from_formula(". ~ 1 + MktRF + SMB + HML + Mom", data, excess_of="RF")
        >>> model.exog_names
        ['risk_free', 'MktRF', 'SMB', 'HML', 'Mom']
        """
        return cls._from_formula(formula, data, portfolios, dict(options))

    @classmethod
    def _from_formula(
        cls, formula: str, data: Any, portfolios: Any, options: dict[str, Any]
    ) -> Self:
        check_options(cls, options)
        rate = options.pop("excess_of", None)
        inputs = plain_inputs(formula, data, portfolios, rate)
        if inputs is None:
            from factorpricing.data.panel._from_formula import (
                evaluate,  # patsy is slow to import
            )

            inputs = evaluate(formula, data, portfolios, rate, callers_names())
        if inputs.constant is not None:
            cls._take_constant(inputs.constant, options)
        factors, options["excess_of"] = inputs.factors, inputs.excess_of
        if inputs.on_sample is not None:
            with collect_warnings():  # This first model only says which periods the fit uses.
                first = cls(inputs.portfolios, factors, **options)  # type: ignore[call-arg]
            factors = inputs.on_sample(first.factors.index)
        model = cls(inputs.portfolios, factors, **options)  # type: ignore[call-arg]
        model._take_formula(formula, inputs)
        return model

    def _take_formula(self, formula: str, inputs: Inputs) -> None:
        """Keep the formula and its cautions. Some checks of a formula need the finished panel."""
        panel, options = self._panel, self._options
        self._formula, panel.lagged = formula, list(inputs.lagged)
        if inputs.check_sample is not None:
            inputs.check_sample(panel.dates)
        if inputs.swept:
            warn_of_dot(panel, inputs.swept)
        if inputs.unused_rate is not None and not (
            options.get("risk_free") or options.get("gross")
        ):
            warn_of_unsubtracted(panel, inputs.unused_rate)
        for code, messages in found_cautions().items():
            for message in messages.splitlines():
                add_caution(panel.cautions, code, message)

    @classmethod
    def _take_constant(cls, constant: bool, options: dict[str, Any]) -> None:
        """What ``1 +`` or ``0 +`` in a formula means."""
        if options.setdefault("risk_free", constant) != constant:
            raise SpecificationError(
                f"The formula {'asks for' if constant else 'removes'} the zero-beta rate, but "
                f"risk_free={options['risk_free']}. Remove the risk_free option, or change the "
                "formula."
            )

    @property
    def portfolios(self) -> pd.DataFrame:
        """A copy of the T x N returns, after matching the dates and subtracting ``excess_of``."""
        panel = self._panel
        return pd.DataFrame(panel.returns, panel.dates.copy(), panel.assets.copy(), copy=True)

    @property
    def factors(self) -> pd.DataFrame:
        """A copy of the T x K factors, after matching the dates."""
        panel = self._panel
        return pd.DataFrame(panel.factors, panel.dates.copy(), panel.factor_names, copy=True)

    def __repr__(self) -> str:
        periods, assets = self._panel.returns.shape
        return (
            f"<{type(self).__name__}: {count(assets, 'asset')}, {count(periods, 'period')}, "
            f"factors {listing(self._panel.factor_names)}; call fit() for results>"
        )


@keeps_cautions
def _recheck(panel: Panel) -> dict[str, str]:
    """The cautions about units and factors, for a panel that was stored without its cautions."""
    deviations = check_factors(panel.factors, panel.factor_names)
    typical = typical_moments(panel.returns, panel.gaps).deviation
    warn_of_units(panel.returns, typical, panel.factors, deviations, panel.factor_names)
    return found_cautions()


def priced_positions(priced: Any, panel: Panel) -> list[int] | None:
    """The priced factors, in the order of the factors."""
    return None if priced is None else sorted(positions_of(priced, panel.factor_names, "priced"))


def parameter_names(names: Sequence[Any], risk_free: bool) -> list[Any]:
    if not risk_free:
        return list(names)
    if "risk_free" in map(plain, names):
        raise DataError(
            "A factor or characteristic is named 'risk_free', which is also the label of the "
            "zero-beta rate. Rename that column."
        )
    return ["risk_free", *names]


def make_regressors(
    panel: Panel, risk_free: bool, priced: Sequence[int] | None = None
) -> Regressors:
    priced = priced or list(range(len(panel.factor_names)))
    names = [panel.factor_names[k] for k in priced] + list(panel.characteristics)
    require_distinct(
        [*panel.factor_names, *panel.characteristics], "The list of factors and characteristics"
    )
    names = parameter_names(names, risk_free)
    regressors = Regressors(names, risk_free, priced, list(panel.characteristics.values()))
    regressors.require_assets(len(panel.assets))
    return regressors


def ordinary_first_pass(panel: Panel, simple: bool = False) -> OLS:
    first = least_squares(panel.returns, panel.factors, panel.gaps, simple)
    if isinstance(first, GappyLeastSquares) and not first.identified.all():
        raise DataError(
            "The factors are constant or collinear over the periods of "
            f"{listing(panel.assets[~first.identified])}, so those assets have no betas. Raise "
            "min_obs or drop those assets."
        )
    return first

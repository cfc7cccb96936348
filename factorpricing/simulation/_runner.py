"""Run estimators on draws from a design."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol, get_args

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import collect_warnings, listing, warn
from factorpricing._parallel import run_chunks, stream
from factorpricing._types import Target
from factorpricing.exceptions import SpecificationError
from factorpricing.models._base import Model
from factorpricing.models._simple_betas import SimpleBetaCSR
from factorpricing.results._base import Results, premia_of
from factorpricing.simulation._designs import Sample
from factorpricing.simulation._statistics import COLUMNS, MonteCarloResults, problems

Estimator = Callable[[Sample], Any]


class Design(Protocol):
    def draw(self, rng: np.random.Generator, /) -> Sample: ...


@_options.suggests_keywords
def monte_carlo(
    design: Design | Callable[[np.random.Generator], Sample],
    estimators: Mapping[str, Estimator],
    reps: int = 1000,
    seed: int = 0,
    n_jobs: int = 1,
    *,
    target: Target = "premia",
    truth: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    progress: bool = True,
) -> MonteCarloResults:
    """Measure the bias, the spread and the coverage of estimators on simulated data.

    Parameters
    ----------
    design : design or callable
        A design such as `CalibratedDesign`, or any object whose ``draw(rng)`` returns a `Sample`.
        You can also give a function that takes a numpy ``Generator`` and returns a `Sample`.
    estimators : dict
        A name and a function for each estimator. The function takes a `Sample`, and returns fitted
        results or a Series of estimates.
    reps : int, default 1000
        The number of draws.
    seed : int, default 0
        The seed of the random numbers.
    n_jobs : int, default 1
        The number of worker processes. Use -1 for one process on each core.
    target : {"premia", "beta"}, default "premia"
        What to compare with the truth: the premia, or the first asset's betas, as in Meng, Hu and
        Bai (2011).
    truth : dict, optional
        True values to use instead of the design's values, by estimator and then by parameter.
    alpha : float, default 0.05
        The coverage is measured for confidence intervals with the level ``1 - alpha``.
    progress : bool, default True
        If True, show a progress bar.

    Returns
    -------
    MonteCarloResults
        The statistics of each estimator, and the estimates from every draw.

    Notes
    -----
    Every estimator gets the same draws. A seed gives the same numbers for any `n_jobs` and any
    joblib backend. If an estimator raises an error or returns NaN, that draw counts as failed, and
    is left out of that estimator's statistics.

    Examples
    --------
    >>> import factorpricing as fp
    >>> outcome = fp.simulation.monte_carlo(
    ...     fp.simulation.MeasurementErrorDesign(),
    ...     {
    ...         "two-pass": lambda s: fp.TwoPass(s.portfolios, s.factors).fit(),
    ...         "OLIVE": lambda s: fp.OLIVE(s.portfolios, s.factors).fit(),
    ...     },
    ...     reps=100, target="beta", progress=False,
    ... )
    >>> outcome.to_frame()["bias"].round(1).abs()
    estimator  parameter
    two-pass   factor       0.5
    OLIVE      factor       0.0
    Name: bias, dtype: float64
    """
    draw = getattr(design, "draw", design)
    if isinstance(design, type) or not callable(draw):
        raise SpecificationError(
            "design must be a design such as WeakFactorDesign(), or a function."
        )
    if not (
        isinstance(estimators, Mapping) and estimators and all(map(callable, estimators.values()))
    ):
        raise SpecificationError(
            'estimators must be a dict of functions, such as {"two-pass": lambda s: '
            "TwoPass(s.portfolios, s.factors).fit()}."
        )
    if unknown := [name for name in truth or {} if name not in estimators]:
        raise SpecificationError(
            f"truth names {listing(unknown)}, but the estimators are {listing(estimators)}."
        )
    reps, alpha = _options.integer("reps", reps, 2), _options.significance(alpha)
    target = _options.choice("target", target, get_args(Target), {"betas": "beta"})
    job = partial(
        _run_draws,
        draw,
        dict(estimators),
        _options.integer("seed", seed, 0),
        target,
        dict(truth or {}),
        alpha,
    )
    chunks = run_chunks(job, reps, min(20, -(-reps // 16)), n_jobs, progress, "Monte Carlo")
    draws = pd.DataFrame([row for rows, _ in chunks for row in rows], columns=COLUMNS)
    events = Counter(event for _, chunk_events in chunks for event in chunk_events)
    title = f"{design!r}" if hasattr(design, "draw") else ""
    results = MonteCarloResults(draws, dict(events), list(estimators), reps, alpha, title)
    if results.failures.any():
        failures = " ".join(problems(events, list(estimators), "failed", reps))
        warn(f"Some draws failed, and are left out of the statistics. {failures}")
    return results


def _run_draws(
    draw: Callable[[np.random.Generator], Sample],
    estimators: dict[str, Estimator],
    seed: int,
    target: str,
    truth: dict[str, Any],
    alpha: float,
    chunk: range,
) -> tuple[list[tuple[Any, ...]], list[tuple[str, str, str]]]:
    """The rows of estimates, and an (estimator, kind, message) for each failure or warning."""
    rows, events = [], []
    for number in chunk:
        sample = draw(stream(seed, number))
        if not isinstance(sample, Sample):
            raise SpecificationError("A design must return a factorpricing.simulation.Sample.")
        for name, estimator in estimators.items():
            with collect_warnings() as messages:
                try:
                    fitted = estimator(_copy(sample))
                except Exception as error:  # The user's function; its message is reported.
                    events.append((name, "failed", f"{type(error).__name__}: {error}"))
                    continue
            events += [(name, "warned", message) for message in messages[:1]]
            if isinstance(fitted, Results):
                fitted = premia_of(fitted)
            estimates, limits = _estimates(fitted, target, alpha)
            if not np.isfinite(estimates.to_numpy()).all():
                events.append((name, "failed", "An estimate was not finite."))
                continue
            true = dict(truth[name]) if name in truth else _truth(sample, fitted, target)
            if lacking := [label for label in estimates.index if label not in true]:
                raise SpecificationError(
                    f"{name!r} estimates {listing(lacking)}, but the true values are known only "
                    f"for {listing(true)}. Fit the model to the sample's DataFrames, which have "
                    "the right labels, or pass truth=."
                )
            if target == "premia" and true.get("risk_free") and "risk_free" not in estimates.index:
                events.append(
                    (
                        name,
                        "warned",
                        "The estimator omits the design's zero-beta rate, so its premia are "
                        "biased. Add risk_free=True.",
                    )
                )
            rows += [
                (name, label, number, value, true[label], low, high)
                for (label, value), (low, high) in zip(estimates.items(), limits, strict=True)
            ]
    return rows, events


def _copy(sample: Sample) -> Sample:
    """One estimator must not be able to change what the next one sees."""
    return Sample(
        **{name: None if part is None else part.copy() for name, part in vars(sample).items()}
    )


def _estimates(fitted: Any, target: str, alpha: float) -> tuple[pd.Series, Any]:
    from scipy.special import ndtri

    if isinstance(fitted, pd.Series):
        return fitted.astype(float), np.full((len(fitted), 2), np.nan)
    if isinstance(fitted, Model) or not hasattr(
        fitted, "beta_se" if target == "beta" else "conf_int"
    ):
        raise SpecificationError(
            f"An estimator returned a {type(fitted).__name__}, which has no {target} to judge. End "
            "the function with .fit(), or return a Series."
        )
    if target == "premia":
        return fitted.params, np.asarray(fitted.conf_int(alpha))
    betas, errors = fitted.betas.iloc[0], fitted.beta_se.to_numpy()[0]
    return betas, betas.to_numpy()[:, None] + np.outer(errors, ndtri([alpha / 2, 1 - alpha / 2]))


def _truth(sample: Sample, fitted: Any, target: str) -> dict[Any, float]:
    values = sample.premia
    if target == "beta":
        values = None if sample.betas is None else sample.betas.iloc[0]
    simple = isinstance(fitted, Results) and isinstance(fitted.model, SimpleBetaCSR)
    if values is None or (simple and sample.factor_cov is None):
        raise SpecificationError(
            'The sample needs true betas for target="beta", and factor_cov for SimpleBetaCSR.'
        )
    true = {"risk_free": 0.0, **values.to_dict()}
    if simple and sample.factor_cov is not None:
        cov, names = sample.factor_cov.to_numpy(), sample.factor_cov.index
        multiple = values[names].to_numpy()
        converted = (
            cov.diagonal() * np.linalg.solve(cov, multiple)
            if target == "premia"
            else cov @ multiple / cov.diagonal()
        )
        true |= dict(zip(names, converted, strict=True))
    return true

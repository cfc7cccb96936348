"""The bootstrap: resample periods, and redo both passes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array, demean
from factorpricing._messages import count
from factorpricing._parallel import run_chunks, stream
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._estimate import Estimate
from factorpricing.estimators._first_pass import GappyLeastSquares
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._request import Covariance, Request
from factorpricing.results._record import Record, check
from factorpricing.results.verdicts._findings import Finding, Remedy

# B x T row numbers in, B x L estimates out, with NaN where there is none.
Refit = Callable[[Array], Array]

_REPS = 1000
_MOST_FAILED = 0.05


def _bootstrap(refit: Refit, periods: int, batch: int, request: Request) -> Covariance:
    """``batch`` draws share a random stream, so it may depend on the data but not on n_jobs."""
    keywords = request.keywords
    reps = _options.integer("reps", keywords.get("reps", _REPS), 2)
    length = _options.integer("block_length", keywords.get("block_length", 1), 1)
    seed = _options.integer("seed", keywords.get("seed", 0), 0)
    if length > periods // 2:
        raise SpecificationError(
            f"block_length={length} is too long for {periods:,} periods. "
            f"Use at most {periods // 2:,}."
        )
    job = partial(_draw, refit, periods, length, seed, batch)
    parts = run_chunks(
        job, reps, batch, keywords.get("n_jobs", 1), keywords.get("progress"), "Bootstrap"
    )
    draws = np.concatenate(parts)
    draws = draws[np.isfinite(draws).all(axis=1)]
    how = "single periods" if length == 1 else f"circular blocks of {length} periods"
    note = f"The bootstrap has {reps:,} draws of {how}, with seed {seed}."
    if (failed := reps - len(draws)) > _MOST_FAILED * reps:
        raise DataError(f"{_failures(failed, reps)} Use another covariance or weighting.")
    deviations = demean(draws)
    return Covariance(
        deviations.T @ deviations / (len(draws) - 1), request, draws=draws, notes=(note,)
    )


def _failures(failed: int, reps: int) -> str:
    return (
        f"{count(failed, 'bootstrap draw')} of {reps:,} had no estimate. A resample has only about "
        "63% of the distinct periods, which can be too few for GLS with many assets, or for a "
        "factor that marks a rare event."
    )


@check(warns="fit")
def failed_draws(record: Record[Estimate, Panel]) -> Iterator[Finding]:
    covariance = record.covariance
    if covariance.draws is not None:
        reps = int(covariance.request.keywords.get("reps", _REPS))
        if failed := reps - len(covariance.draws):
            remedy = Remedy("Compare the intervals with those of the default covariance.")
            cause = f"{_failures(failed, reps)} These draws are left out."
            yield Finding("bootstrap", (), failed, remedy, cause)


def _draw(refit: Refit, periods: int, length: int, seed: int, batch: int, chunk: range) -> Array:
    starts = stream(seed, chunk.start // batch).integers(
        periods, size=(len(chunk), -(-periods // length))
    )
    if length == 1:
        return refit(starts)
    return refit(
        ((starts[:, :, None] + np.arange(length)) % periods).reshape(len(chunk), -1)[:, :periods]
    )


def batched(
    estimate: Callable[..., Array], panel: Panel, request: Request, square: bool = False
) -> Covariance:
    """For an estimator that takes the returns, the factors and rows of weights on the periods.

    A batch keeps the working arrays within a few megabytes. ``square``: they are N x N.
    """
    periods, assets = panel.returns.shape
    elements = (len(panel.factor_names) + 2) * (periods + assets)
    if square:
        elements += assets**2
    refit = partial(_by_weights, partial(estimate, panel.returns, panel.factors))
    return _bootstrap(refit, periods, int(np.clip(2**20 // elements, 4, 250)), request)


def _by_weights(estimate: Callable[[Array], Array], rows: Array) -> Array:
    draws, periods = rows.shape
    counts = np.bincount((rows + periods * np.arange(draws)[:, None]).ravel(), minlength=rows.size)
    return estimate(counts.reshape(rows.shape) / periods)


def one_by_one(
    estimate: Callable[[Panel], Estimate], panel: Panel, size: int, request: Request
) -> Covariance:
    """For any other estimator. An asset with too few periods for betas sits that draw out."""
    return _bootstrap(partial(_by_rows, estimate, panel, size), len(panel.dates), 20, request)


def _by_rows(estimate: Callable[[Panel], Estimate], panel: Panel, size: int, rows: Array) -> Array:
    draws = np.full((len(rows), size), np.nan)
    for draw, own in zip(draws, rows, strict=True):
        sample = panel.select(periods=own)
        if sample.gaps:
            distinct = (~np.isnan(panel.returns[np.unique(own)])).sum(axis=0)
            identified = GappyLeastSquares(sample.returns, sample.factors).identified
            sample = sample.select(assets=identified & (distinct >= len(panel.factor_names) + 2))
        try:
            draw[:] = estimate(sample).params
        except (DataError, SpecificationError, np.linalg.LinAlgError):
            continue  # Counted and reported by the caller.
    return draws

"""The rules for missing data. Whatever they leave out goes into the panel's notes."""

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array, Mask
from factorpricing._messages import caution, count, listing, warn
from factorpricing.data.checks._suspects import selection_ratio
from factorpricing.data.dates._calendar import calendar_of
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import show
from factorpricing.exceptions import DataError, SpecificationError

MISSING = ("available", "drop-periods", "drop-assets", "raise")
# The t-ratio of the dropped assets' returns, less those of the others, that shows selection.
_SELECTED = 3


def read_gap_options(missing: str, min_obs: int | None) -> tuple[str, int | None]:
    missing = _options.choice("missing", missing, MISSING)
    if min_obs is None:
        return missing, None
    if missing != "available":
        raise SpecificationError('min_obs applies only with missing="available".')
    return missing, _options.integer("min_obs", min_obs, 1)


def apply_gap_rule(panel: Panel, missing: str, min_obs: int | None, refuser: str) -> None:
    if panel.gaps:
        some = panel.returns[:, :: len(panel.assets) // 50 + 1]
        empty = np.asarray(np.isnan(some).all(axis=1))
        empty[empty] = np.isnan(panel.returns[empty]).all(axis=1)  # Few periods need this.
        if missing == "raise":
            empty &= ~_inside(empty)
        drop_periods_without(panel, empty, "any returns")
    if min_obs is not None and missing == "available" and min_obs > len(panel.dates):
        raise SpecificationError(
            f"min_obs={min_obs} is more than the {len(panel.dates):,} periods. Lower min_obs."
        )
    if min_obs is not None and min_obs < panel.factors.shape[1] + 2:
        raise SpecificationError(
            f"min_obs={min_obs} is too few for betas on {count(panel.factors.shape[1], 'factor')}. "
            f"Use at least {panel.factors.shape[1] + 2}."
        )
    if not panel.gaps or missing == "keep":
        return
    if missing == "raise":
        panel.require_complete(refuser, available=True)
    absent = np.isnan(panel.returns)
    if missing == "drop-assets":
        if absent.any(axis=0).all():
            panel.require_complete("Every asset has a gap. The model", available=True)
        _keep_survivors(panel, absent.any(axis=0), "with gaps", "")
    elif missing == "drop-periods":
        gappy = absent.any(axis=1)
        if gappy.all():
            empty_assets = listing(panel.assets[absent.all(axis=0)])
            cause = f"{empty_assets} has no returns" if empty_assets else "Every period has a gap"
            panel.require_complete(f"{cause}. The model", available=True)
        panel.notes.append(f"Dropped {count(gappy.sum(), 'period')} with gaps in the returns.")
        if _inside(gappy).any():
            _warn_of_frequency(panel, gappy, "the returns of all the assets")
        _keep(panel, periods=~gappy)
    elif missing == "available":
        least = min_obs or min(default_min_obs(panel.factors.shape[1]), len(panel.dates))
        _keep_survivors(
            panel,
            (~absent).sum(axis=0) < least,
            f"with fewer than {least} returns",
            "To keep assets with fewer returns, lower min_obs.",
        )
        drop_periods_without(panel, np.isnan(panel.returns).all(axis=1), "any returns")


def default_min_obs(factors: int) -> int:
    return max(12, factors + 2)


def drop_periods_without(panel: Panel, absent: Mask, what: str) -> None:
    """Trim the ends of the sample with a note; a hole inside it also gets a warning."""
    if absent.all():
        raise DataError(f"No period of the returns has {what}. Check the dates and the NaNs.")
    if absent.any():
        dates = listing(map(show, panel.dates[absent]), 3)
        panel.notes.append(f"Dropped {count(absent.sum(), 'period')} without {what}: {dates}.")
        if (holes := _inside(absent)).any() and not _warn_of_frequency(panel, absent, what):
            warn(
                f"Dropped {count(holes.sum(), 'period')} inside the sample without {what}: "
                f"{listing(map(show, panel.dates[holes]))}. Fill in the data to use these periods."
            )
        _keep(panel, periods=~absent)


def _warn_of_frequency(panel: Panel, absent: Mask, what: str) -> bool:
    """Warn if the rows that are left have another frequency, and say whether they have."""
    full = calendar_of(panel.dates)
    kept = full if full.stamps is None else calendar_of(full.stamps[~absent])
    if changes := kept.frequency not in (full.frequency, "irregular"):
        caution(
            "dates",
            f"The dates are {full.frequency}, but the rows with {what} are {kept.frequency}. The "
            "other rows were dropped, so the values that are paired may cover different periods. "
            "Bring all the data to one frequency first. For returns, use factorpricing.compound.",
        )
    return changes


def drop_assets(panel: Panel, unwanted: Mask, reason: str, remedy: str = "") -> None:
    if unwanted.all():
        raise DataError(
            f"All {len(unwanted):,} assets are left out, because they are assets {reason}. {remedy}"
        )
    if unwanted.any():
        note = (
            f"Dropped {count(unwanted.sum(), 'asset')} {reason}: {listing(panel.assets[unwanted])}."
            " Dropping assets can bias the results."
        )
        panel.notes.append(note)
        if remedy:
            warn(f"{note} {remedy}")
        _keep(panel, assets=~unwanted)


def _keep_survivors(panel: Panel, unwanted: Mask, reason: str, remedy: str) -> None:
    """Drop assets for their short histories, and check whether that selects on their returns."""
    dropped = panel.returns[:, unwanted]
    drop_assets(panel, unwanted, reason, remedy)
    if unwanted.any() and abs(ratio := selection_ratio(dropped, panel.returns)) > _SELECTED:
        keep = (
            "Keep those assets, with a lower min_obs"
            if remedy
            else 'Use a model that takes missing="available"'
        )
        caution(
            "survivorship",
            f"The {unwanted.sum():,} assets {reason} earned {'less' if ratio < 0 else 'more'} than "
            f"the other assets in the same periods (t = {ratio:.1f}). "
            "Without those assets, the sample is selected on its returns, which can bias every "
            f"estimate and confidence set. {keep}.",
        )


def _inside(absent: Mask) -> Array:
    """The absent periods that have periods with data on both sides."""
    return absent & (np.cumsum(~absent) > 0) & (np.cumsum(~absent[::-1])[::-1] > 0)


def _keep(panel: Panel, periods: Mask = None, assets: Mask = None) -> None:
    vars(panel).update(vars(panel.select(periods, assets)))

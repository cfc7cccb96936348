"""Follow the recipe for a new check in docs/architecture.md."""

import pytest
import reference

import factorpricing as fp
from factorpricing.results._record import check
from factorpricing.results.verdicts import _findings, _problems

_LARGEST = 0.5


@check()
def implausible(record):
    """A premium that implies too high a Sharpe ratio."""
    ratios = abs(record.params) / record.panel.factors.std(axis=0)
    if names := [x for x, r in zip(record.estimate.names, ratios, strict=True) if r > _LARGEST]:
        yield _findings.Finding("implausible", names, ratios.max())


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.ThreePass])
def test_every_view_shows_a_new_check(cls, monkeypatch):
    problem = _problems.Problem(
        "The premium of {names} is implausible.",
        "The premium of {names} implies a Sharpe ratio of {statistic:.1f}.",
        "Look at the mean returns.",
    )
    monkeypatch.setitem(_problems.PROBLEMS, "implausible", problem)
    monkeypatch.setattr(cls, "_checks", (*cls._checks, implausible))
    returns, factors = reference.make_data(2000, 14, 1, noise=0.5)
    sound = cls(returns, factors).fit()
    step = 3 * factors.std().iloc[0] * fp.TwoPass(returns, factors).fit().betas.iloc[:, 0]
    res = cls(returns + step, factors).fit()

    assert "implausible" not in sound.cautions
    assert res.cautions["implausible"].endswith("Look at the mean returns.")
    assert "implausible" in res.verdicts.loc["f0", "reasons"]
    assert "Caution (implausible)" in str(res.summary())
    assert "'f0' is implausible" in fp.compare([res]).as_csv()
    if hasattr(res, "diagnose"):
        assert "Sharpe ratio" in res.diagnose().verdict

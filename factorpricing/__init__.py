"""Risk premia in linear factor pricing models.

The public interface is ``__all__`` here, in `factorpricing.datasets` and in
`factorpricing.simulation`. Everything else is private and may move.

Examples
--------
>>> import factorpricing as fp
>>> data = fp.datasets.load_french()
>>> formula = "S1V1 + S1V5 + S3V3 + S5V1 + S5V5 ~ MktRF + HML"
>>> fp.TwoPass.from_formula(formula, data, excess_of="RF").fit().params.round(4)
MktRF    0.0057
HML      0.0046
dtype: float64
"""

from factorpricing import datasets, simulation
from factorpricing._storage import _restore as _restore  # Pickles name it here.
from factorpricing._version import __version__ as __version__
from factorpricing.data.long._to_wide import to_wide
from factorpricing.data.panel._compound import compound
from factorpricing.exceptions import (
    DataError,
    FactorPricingWarning,
    NotAvailableError,
    SpecificationError,
)
from factorpricing.files._read import list_tables, read_returns
from factorpricing.models._describe import describe_returns
from factorpricing.models._fama_macbeth import FamaMacBeth, FamaMacBethResults
from factorpricing.models._finite_sample import FiniteSample
from factorpricing.models._four_split import FourSplit, FourSplitResults
from factorpricing.models._innovations import innovations
from factorpricing.models._least_squares import TwoPassResults
from factorpricing.models._olive import OLIVE, OLIVEResults
from factorpricing.models._rolling import RollingResults, RollingTwoPass
from factorpricing.models._rolling_betas import rolling_betas
from factorpricing.models._screening import Screening, screen_factors
from factorpricing.models._sdf import LinearSDF
from factorpricing.models._sdf_results import LinearSDFResults
from factorpricing.models._simple_betas import SimpleBetaCSR
from factorpricing.models._three_pass import ThreePass, ThreePassResults
from factorpricing.models._traded_factor_model import TradedFactorModel, TradedFactorResults
from factorpricing.models._two_pass import TwoPass
from factorpricing.reports._comparison import Comparison
from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.reports._placebo import Placebo
from factorpricing.reports._tables import Summary
from factorpricing.results._compare import compare
from factorpricing.results._compare_fit import compare_rsquared
from factorpricing.results._compare_sharpe import compare_sharpe
from factorpricing.results._hypotheses import HypothesisTest
from factorpricing.results._mimicking import MimickingPremia

__all__ = [
    "OLIVE",
    "Comparison",
    "DataError",
    "Diagnosis",
    "FactorPricingWarning",
    "FamaMacBeth",
    "FamaMacBethResults",
    "FiniteSample",
    "FourSplit",
    "FourSplitResults",
    "HypothesisTest",
    "LinearSDF",
    "LinearSDFResults",
    "MimickingPremia",
    "NotAvailableError",
    "OLIVEResults",
    "Placebo",
    "RollingResults",
    "RollingTwoPass",
    "Screening",
    "SimpleBetaCSR",
    "SpecificationError",
    "Summary",
    "ThreePass",
    "ThreePassResults",
    "TradedFactorModel",
    "TradedFactorResults",
    "TwoPass",
    "TwoPassResults",
    "compare",
    "compare_rsquared",
    "compare_sharpe",
    "compound",
    "datasets",
    "describe_returns",
    "innovations",
    "list_tables",
    "read_returns",
    "rolling_betas",
    "screen_factors",
    "simulation",
    "to_wide",
]

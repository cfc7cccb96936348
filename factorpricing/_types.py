"""The types of the public arguments, for editors and type checkers.

A literal has the documented spelling of each choice. At run time, options also ignore case.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict


class _HasArray(Protocol):
    def __array__(self) -> Any: ...


class _HasColumns(Protocol):
    @property
    def columns(self) -> Any: ...


class _OpenFile(Protocol):
    def read(self) -> Any: ...


class Fit(Protocol):
    """Results of this library, or of linearmodels."""

    @property
    def params(self) -> Any: ...


# The inputs. They can come from numpy, pandas, polars or any library that narwhals reads.
Series: TypeAlias = _HasArray | Mapping[Any, float] | Sequence[float]
FormulaData: TypeAlias = _HasColumns | _HasArray | Mapping[Any, Any]
Table: TypeAlias = FormulaData | Series | Sequence[Series]
Numbers: TypeAlias = Table | float
Name: TypeAlias = Hashable
Names: TypeAlias = Name | Iterable[Name]
Groups: TypeAlias = Mapping[Any, Any] | Iterable[Any] | Callable[[Any], Any]
Restrictions: TypeAlias = str | Sequence[str] | Table | tuple[Table, Numbers]
File: TypeAlias = str | PathLike[str] | _OpenFile

# The options of the models.
Weighting: TypeAlias = Literal["ols", "gls", "wls"]
ExactWeighting: TypeAlias = Literal["ols", "gls", "true-gls"]
SDFWeighting: TypeAlias = Literal["hj", "identity"]
MissingInFullPanel: TypeAlias = Literal["raise", "drop-periods", "drop-assets"]
Missing: TypeAlias = Literal["available", MissingInFullPanel]
BiasCorrection: TypeAlias = Literal["robust", "chen-kan", "litzenberger-ramaswamy", "kim"]
RollingCorrection: TypeAlias = Literal["split-sample"]
Method: TypeAlias = Literal["olive", "ols", "2sls", "liml", "b2sls", "fuller", "gmm", "joint-gmm"]
Constant: TypeAlias = Literal["partial", "instrument", "none"]
Proxy: TypeAlias = Literal["average", "standardized"] | Names | Table
ComponentCount: TypeAlias = int | Literal["all"]

# The options of the inference. A covariance has many spellings, so any text is allowed.
CovName: TypeAlias = (
    Literal[
        "fama-macbeth",
        "shanken",
        "jagannathan-wang",
        "elliptical",
        "robust",
        "two-way",
        "correct-model",
        "giglio-xiu",
        "homoskedastic",
        "four-split",
        "jackknife",
        "bootstrap",
    ]
    | str
)
Kernel: TypeAlias = Literal["bartlett", "parzen", "quadratic-spectral"]
Bandwidth: TypeAlias = float | Literal["auto"]
Tested: TypeAlias = Literal["params", "alphas"]

# The options of tables, data and simulations.
Stats: TypeAlias = Literal["t", "se", "conf_set", "far_set"]
RowName: TypeAlias = Literal[
    "rsquared_se",
    "rsquared_adj",
    "mean_abs_alpha",
    "nobs_total",
    "mean_nassets",
    "hj_distance",
    "specification_test",
    "grs_test",
    "alpha_test",
    "rank_test",
    "robust_rank_test",
    "far_test",
    "traded_factor_test",
    "hj_test",
    "j_statistic",
    "placebo",
]
Row: TypeAlias = RowName | Callable[[Any], Any]
Rows: TypeAlias = Row | Sequence[Row] | Mapping[str, Row]
Frequency: TypeAlias = Literal["M", "Q", "Y"]
Weeks: TypeAlias = Literal["W", "W-MON", "W-TUE", "W-WED", "W-THU", "W-FRI", "W-SAT", "W-SUN"]
Compounding: TypeAlias = Literal["product", "sum"]
DecimalMark: TypeAlias = Literal[".", ","]
Target: TypeAlias = Literal["premia", "beta"]
Distribution: TypeAlias = Literal["normal", "t"]


class FormulaOptions(TypedDict, total=False):
    """What ``from_formula`` passes on. Each class takes only the options of its constructor."""

    risk_free: bool
    excess_of: Numbers | Name
    missing: Missing
    min_obs: int | None
    weighting: Weighting | SDFWeighting
    sigma: Table | None
    priced: Names | None
    characteristics: Table | None
    bias_correction: BiasCorrection | RollingCorrection | None
    method: Method
    constant: Constant
    fuller_alpha: float
    omitted_factors: int
    proxy: Proxy
    components: ComponentCount | None
    max_components: int
    stages: int
    weight_lags: int
    gross: bool
    window: int | None
    weights: Table | None

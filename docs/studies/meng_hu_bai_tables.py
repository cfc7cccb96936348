"""Regenerate Tables 1 and 2 of Meng, Hu and Bai (2011).

Each row describes the estimate of one asset's beta, whose true value is 1, with K other assets
as instruments and 60 periods. Usage: python meng_hu_bai_tables.py [draws]
"""

import sys
from functools import partial

import pandas as pd
from _tables import show

import factorpricing as fp

METHODS = {
    "OLS": {"method": "ols"},
    "2SLS": {"method": "2sls"},
    "LIML": {"method": "liml"},
    "B2SLS": {"method": "b2sls"},
    "FULLER1": {"method": "fuller"},
    "FULLER4": {"method": "fuller", "fuller_alpha": 4},
    "OLIVE": {"method": "olive"},
    "2GMM": {"method": "gmm"},
}
# The bias and root mean squared error that the paper prints, by table and K, in the order above.
PRINTED = {
    "Table 1, panel A": {
        2: ([-0.3300, 0.0028, 0.0104, 0.0028, 0.0009, -0.0336, 0.0111, 0.0025],
            [0.3440, 0.1625, 0.2607, 0.1625, 0.1620, 0.1473, 0.1641, 0.1615]),
        10: ([-0.3305, -0.0657, 0.0092, -0.0008, 0.0000, -0.0265, 0.0055, -0.0050],
             [0.3444, 0.1425, 0.1442, 0.1466, 0.1408, 0.1354, 0.1385, 2.1224]),
        45: ([-0.3300, -0.2672, 0.0297, -0.0114, 0.0186, -0.0121, 0.0061, -0.4270],
             [0.3432, 0.2851, 0.2170, 0.2529, 0.2044, 0.1804, 0.1325, 3.9644]),
        150: ([-0.3317, 0.0040, -0.3492], [0.3453, 0.1315, 1.3594]),
        600: ([-0.3336, 0.0099, -0.9429], [0.3469, 0.1318, 5.4738]),
    },
    "Table 1, panel B": {
        2: ([-0.9874, -1.1503, -9.8045, -1.1503, -0.9446, -0.9695, -1.1474, -0.7191],
            [0.9965, 6.1335, 276.1521, 6.1335, 1.0804, 1.0025, 6.4277, 4.7551]),
        10: ([-0.9839, -0.9523, -1.2332, -0.0264, -0.8979, -0.9425, -0.9447, -1.0307],
             [0.9918, 1.0224, 21.8788, 28.0351, 1.2033, 1.0214, 1.0284, 4.8548]),
        45: ([-0.9755, -0.9660, -1.3414, 0.8161, -0.9182, -0.9311, -0.9371, -0.9600],
             [0.9840, 0.9770, 18.5643, 63.5363, 1.5134, 1.1331, 0.9605, 1.9130]),
        150: ([-0.9747, -0.9376, -0.8838], [0.9835, 0.9537, 6.8534]),
        600: ([-0.9724, -0.9338, -0.9629], [0.9814, 0.9468, 9.3302]),
    },
    "Table 2": {
        2: ([-0.3296, 0.0106, 0.0254, -0.0106, 0.0062, -0.0323, 0.0190, 0.0120],
            [0.3446, 0.2009, 0.2278, 0.2009, 0.1698, 0.1508, 0.2016, 0.2116]),
        10: ([-0.3300, -0.0669, 0.0067, -0.0023, -0.0025, -0.0288, 0.0051, -0.0540],
             [0.3433, 0.1406, 0.1401, 0.1430, 0.1371, 0.1327, 0.1356, 0.6182]),
        45: ([-0.3329, -0.2701, 0.0316, -0.0130, 0.0198, -0.0117, 0.0144, -0.2680],
             [0.3462, 0.2879, 0.2209, 0.2380, 0.2049, 0.1817, 0.1377, 2.7643]),
        150: ([-0.3339, 0.0026, -0.3814], [0.3475, 0.1400, 1.0523]),
        600: ([-0.3303, 0.0133, 0.9979], [0.3435, 0.1336, 50.2473]),
    },
}  # fmt: skip


def estimate(sample, **options):
    return fp.OLIVE(sample.portfolios, sample.factors, constant="none", **options).fit("fm")


def panel(table, instruments, reps):
    names = METHODS if instruments < 60 else ["OLS", "OLIVE", "2GMM"]
    sd = 1 if table == "Table 1, panel B" else 0.1
    design = fp.simulation.MeasurementErrorDesign(
        instruments + 1, error_sd=sd, noise_sd=sd, cross_correlated=table == "Table 2"
    )
    estimators = {name: partial(estimate, **METHODS[name]) for name in names}
    outcome = fp.simulation.monte_carlo(
        design, estimators, reps, n_jobs=-1, target="beta", progress=False
    )
    rows = outcome.to_frame().droplevel("parameter")
    rows["printed_bias"], rows["printed_rmse"] = PRINTED[table][instruments]
    return rows


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for table, name in zip(PRINTED, ("1a", "1b", "2"), strict=True):
        rows = pd.concat({k: panel(table, k, reps) for k in PRINTED[table]})
        cells = {
            "Bias": rows.apply("{0.printed_bias:z.3f} / {0.bias:z.3f}".format, axis=1),
            "RMSE": rows.apply("{0.printed_rmse:.3f} / {0.rmse:.3f}".format, axis=1),
        }
        others = {
            "mae": "Mean abs. error",
            "iqr": "IQR",
            "decile_range": "Decile range",
            "coverage": "Coverage",
        }
        cells |= {label: rows[column].map("{:.2f}".format) for column, label in others.items()}
        shown = pd.DataFrame(cells).set_axis([f"K = {k}: {method}" for k, method in rows.index])
        show(f"meng-hu-bai-{name}", shown, str)

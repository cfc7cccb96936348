"""The bootstrap and the Monte Carlo runner on a real Dask cluster, on loopback."""

import os
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import factorpricing as fp
from factorpricing.simulation import WeakFactorDesign, monte_carlo

distributed = pytest.importorskip("distributed")


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    environment = {"OPENBLAS_NUM_THREADS": "2"}  # As on a cluster that sets no limit itself.
    import dask

    with (
        dask.config.set({"distributed.nanny.pre-spawn-environ": environment}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def test_bootstrap_is_the_same_and_sends_its_data_once(client, monkeypatch):
    sample = WeakFactorDesign(1000, 300).draw(0)
    model, keywords = (
        fp.TwoPass(sample.portfolios, sample.factors),
        {"reps": 2000, "progress": False},
    )
    serial = model.fit("bootstrap", cov_kwds=keywords)
    sent, send = [], client._send_to_scheduler

    def measure(message):
        sent.append(len(distributed.protocol.pickle.dumps(message)))
        send(message)

    monkeypatch.setattr(client, "_send_to_scheduler", measure)
    monkeypatch.setattr(client, "scatter", None)
    with joblib.parallel_config(backend="dask"):
        remote = model.fit("bootstrap", cov_kwds=keywords)
    assert_array_equal(remote.bootstrap_params, serial.bootstrap_params)
    assert len(sent) > 10
    assert 1 < sum(sent) / sample.portfolios.to_numpy().nbytes < 1.2


def test_workers_use_one_blas_thread(client):
    def threads(sample):
        return pd.Series({"HML": max(pool["num_threads"] for pool in threadpool_info())})

    with joblib.parallel_config(backend="dask"):
        assert (
            monte_carlo(WeakFactorDesign(5, 10), {"n": threads}, 32, progress=False).draws[
                "estimate"
            ]
            == 1
        ).all()


def test_monte_carlo_survives_the_loss_of_a_worker(client, tmp_path):
    design, here, marker = WeakFactorDesign(20, 60), os.getpid(), str(tmp_path / "lost")
    fatal = design.draw(
        np.random.default_rng(np.random.SeedSequence(0, spawn_key=(25,)))
    ).factors.iloc[0, 0]

    def estimator(sample):
        if os.getpid() != here and sample.factors.iloc[0, 0] == fatal and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return fp.TwoPass(sample.portfolios, sample.factors).fit("bootstrap", cov_kwds={"reps": 20})

    serial = monte_carlo(design, {"a": estimator}, 64, progress=False)
    with joblib.parallel_config(backend="dask"):
        remote = monte_carlo(design, {"a": estimator}, 64, progress=False)
    assert Path(marker).exists()
    assert_frame_equal(remote.draws, serial.draws, check_exact=True)

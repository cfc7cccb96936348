"""Run one job on many chunks of draws through joblib, on whichever backend is active."""

import os
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from factorpricing import _options
from factorpricing._messages import silenced
from factorpricing.exceptions import SpecificationError

T = TypeVar("T")


def stream(seed: int, number: int) -> np.random.Generator:
    """The random numbers of one draw or chunk, which do not depend on where it runs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


def run_chunks(
    job: Callable[[range], T], draws: int, size: int, n_jobs: int, progress: bool | None, label: str
) -> list[T]:
    """Call ``job`` on consecutive ranges of ``size`` draws. ``progress=None``: a bar if slow."""
    from joblib import Parallel, delayed, wrap_non_picklable_objects
    from joblib.parallel import get_active_backend
    from tqdm import tqdm

    if _options.integer("n_jobs", n_jobs) == 0:
        raise SpecificationError(
            "n_jobs cannot be 0. Give the number of workers, or -1 for all cores."
        )
    hidden = progress is not None and not _options.flag("progress", progress)
    chunks = [range(start, min(start + size, draws)) for start in range(0, draws, size)]
    backend = get_active_backend()[0]
    if backend.supports_return_generator:
        shared, return_as = _send_once(job, backend), "generator"
    else:  # multiprocessing: it hands over all results at the end, and cannot pickle a lambda.
        shared, return_as = wrap_non_picklable_objects(job), "list"
    parallel = Parallel(n_jobs=int(n_jobs), return_as=return_as, batch_size=1)
    results = []
    delay = 2 if progress is None else 0
    bar = tqdm(total=draws, desc=label, unit="draw", disable=hidden, delay=delay)
    # The workers are the parallelism. One BLAS thread also makes the rounding the same everywhere.
    with bar, _thread_pools().limit(limits=1):
        outcomes = parallel(delayed(_run)(shared, chunk, os.getpid()) for chunk in chunks)
        for outcome, chunk in zip(outcomes, chunks, strict=True):
            results.append(outcome)
            bar.update(len(chunk))
    return results


def _send_once(job: Callable[[range], T], backend: Any) -> Any:
    """On Dask, make the job and its data the result of a task, which chunks then refer to.

    joblib would scatter it instead. Scattered data die with their worker and the run hangs, but
    the scheduler keeps a task and can repeat it.
    """
    client = getattr(backend, "client", None)
    if client is None:
        return job
    with silenced(message="Sending large graph"):
        return client.submit(_keep, _Parcel(job), pure=False)


class _Parcel:
    """A job that travels as one pickle.

    Dask's own transport leaves arrays misaligned in memory. numpy then avoids BLAS, which is
    slow and rounds differently from a serial run.
    """

    def __init__(self, job: Callable[[range], Any]) -> None:
        self.job = job

    def __call__(self, chunk: range) -> Any:
        return self.job(chunk)

    def __getstate__(self) -> bytes:
        import cloudpickle  # It comes with Dask.

        return bytes(cloudpickle.dumps(self.job, protocol=4))

    def __setstate__(self, state: bytes) -> None:
        self.job = pickle.loads(state)


def _keep(job: T) -> T:
    return job


def _run(job: Callable[[range], T], chunk: range, caller: int) -> T:
    from joblib import parallel_config

    if os.getpid() != caller:
        # The limit stays: restoring it would race with the worker's other threads.
        _thread_pools().limit(limits=1)
    with parallel_config(backend="sequential"):  # A bootstrap inside a draw stays on its worker.
        return job(chunk)


@cache
def _thread_pools() -> Any:
    """Needs threadpoolctl 3.7: before, this could deadlock with an import on another thread."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()

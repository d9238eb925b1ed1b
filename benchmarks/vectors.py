"""Facility location over many long vectors: peak memory, and time per event under churn.

    python benchmarks/vectors.py [--live 20000 200000] [--dim 384] [-k 50]

Each size runs in a process of its own, on the engine of `--actors 0`, with the default sample.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pyarrow as pa

from shortlist import Shortlist

CLUSTERS = 200


class Stream:
    """Vectors scattered round some centres, made a batch at a time so that none is held twice."""

    def __init__(self, live: int, dim: int) -> None:
        self._rng = np.random.default_rng(0)
        self._centres = self._rng.standard_normal((CLUSTERS, dim), np.float32)
        self._ids, self._next_id = np.arange(live), live

    def inserts(self, ids: np.ndarray) -> pa.Table:
        vectors = self._centres[self._rng.integers(CLUSTERS, size=len(ids))]
        vectors += self._rng.standard_normal(vectors.shape, np.float32)
        column = pa.FixedSizeListArray.from_arrays(vectors.ravel(), vectors.shape[1])
        return pa.table({"op": ["insert"] * len(ids), "id": ids, "vector": column})

    def churn(self, events: int) -> pa.Table:
        """Half delete items at random, and half insert new ones."""
        places = self._rng.choice(len(self._ids), events // 2, replace=False)
        deletes = pa.table({"op": ["delete"] * len(places), "id": self._ids[places]})
        self._ids[places] = self._next_id + np.arange(len(places))
        self._next_id += len(places)
        tables = [deletes, self.inserts(self._ids[places])]
        return pa.concat_tables(tables, promote_options="default").combine_chunks()


def measure(live: int, settings: argparse.Namespace) -> tuple[float, int]:
    """Seconds per event, and the process's peak memory in bytes."""
    stream, top = Stream(live, settings.dim), Shortlist("facility-location", settings.k)
    for start in range(0, live, 10_000):
        top.apply(stream.inserts(np.arange(start, min(start + 10_000, live))))
    seconds = []
    warm_up, steps = 10, settings.events // settings.batch_size
    for _ in range(warm_up + steps):
        batch = stream.churn(settings.batch_size)
        started = time.perf_counter()
        top.apply(batch)
        top.summary()
        seconds.append(time.perf_counter() - started)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return sum(seconds[warm_up:]) / (steps * settings.batch_size), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", type=int, nargs="+", default=[20_000, 200_000])
    parser.add_argument("--dim", type=int, default=384)
    parser.add_argument("-k", type=int, default=50)
    parser.add_argument("--batch-size", type=int, default=1000)
    parser.add_argument(
        "--events", type=int, default=400_000, help="enough to renew the sample a few times"
    )
    settings, first = parser.parse_args(), None
    for live in settings.live:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak = process.submit(measure, live, settings).result()
        first = first or seconds
        print(
            f"{live:>9,} live: {seconds * 1e6:.1f} µs an event ({seconds / first:.2f}× the first), "
            f"peak {peak / 1e6:,.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()

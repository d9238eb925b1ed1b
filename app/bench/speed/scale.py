"""The engine at size, through the Python API: against our own greedy, and against itself."""

import functools
import statistics
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.actors.stopwatch import working_time
from shortlist.api import Shortlist
from shortlist.bench.experiment import Experiment, Options
from shortlist.bench.speed.ratios import Pair, ratios, side_by_side
from shortlist.bench.speed.workloads import BATCH, K, Workload

_OBJECTIVES = ("coverage", "facility-location")
_MILLION = 1_000_000
_KEY_SIZE = 100


class Outcome(NamedTuple):
    rate: float
    """Events a second."""
    value: float


def kept_current(
    workload: Workload, algorithm: str, steps: int, k: int = K, aimed: bool = False
) -> Outcome:
    """Load the collection untimed. Then time batches of churn, each with its summary."""
    top = Shortlist(workload.objective, k, param=workload.param, algorithm=algorithm)
    for table in workload.load():
        top.apply(table)
    summary, seconds, events, values = top.summary(), 0.0, 0, []
    for _ in range(steps):
        batch = workload.churn(np.array(summary.ids, np.int64) if aimed else None)
        began = working_time()
        top.apply(batch)
        summary = top.summary()
        seconds, events = seconds + working_time() - began, events + len(batch)
        values.append(summary.value)
    return Outcome(events / seconds, statistics.fmean(values))


def _against_greedy(
    options: Options, objective: str, live: int, steps: int, aimed: bool = False
) -> Pair:
    ours, theirs = (
        kept_current(Workload(objective, live, options.seed), algorithm, steps, aimed=aimed)
        for algorithm in ("leveling", "greedy")
    )
    return Pair(ours.rate, theirs.rate, ours.value / theirs.value)


def aimed_deletes(options: Options) -> Experiment:
    runs = [
        side_by_side(
            options,
            f"facility-location, {live:,} live",
            "greedy",
            functools.partial(_against_greedy, options, "facility-location", live, 3, aimed=True),
        )
        for live in options.items or [_MILLION]
    ]
    return ratios("Events a second, when each batch deletes every published item", runs)


def churn(options: Options) -> Experiment:
    runs = [
        side_by_side(
            options,
            f"{objective}, {live:,} live",
            "greedy",
            functools.partial(_against_greedy, options, objective, live, 3 + live // 5000),
        )
        for objective in _OBJECTIVES
        for live in options.items or [_MILLION]
    ]
    return ratios("Events a second under random churn", runs)


def coreset(options: Options) -> Experiment:
    live, k = max(options.items, default=200_000), max(options.k, default=1000)

    def play() -> Pair:
        outcomes = []
        for algorithm in ("leveling", "greedy"):
            workload = Workload("facility-location", live, options.seed, points=4 * k)
            outcomes.append(kept_current(workload, algorithm, 3, k))
        return Pair(outcomes[0].rate, outcomes[1].rate, outcomes[0].value / outcomes[1].value)

    run = side_by_side(options, f"k = {k:,} of {live:,} vectors", "greedy", play)
    return ratios("Events a second for a coreset under random churn", [run])


def flat(options: Options) -> Experiment:
    live = max(options.items, default=_MILLION)

    def play(objective: str) -> Pair:
        large, small = (
            kept_current(Workload(objective, size, options.seed), "leveling", 3 + live // BATCH)
            for size in (live, live // 10)
        )
        return Pair(1e6 / large.rate, 1e6 / small.rate)

    runs = [
        side_by_side(
            options, f"{name}, {live:,} live", f"{live // 10:,} live", functools.partial(play, name)
        )
        for name in _OBJECTIVES
    ]
    return ratios("Microseconds an event under random churn", runs)


def keys(options: Options) -> Experiment:
    count = max(options.items, default=_MILLION) // _KEY_SIZE
    few = max(count // 100, 1)

    def milliseconds(existing: int) -> float:
        workload = Workload("coverage", existing * _KEY_SIZE, options.seed)
        top = Shortlist("coverage", key_by="shop")
        for table in workload.load():
            top.apply(with_shops(table))
        touched = Workload("coverage", few * _KEY_SIZE, options.seed + 1)
        replacements = with_shops(next(touched.load()))
        seconds = []
        for turn in range(_KEY_SIZE // 2):
            batch = replacements.take(np.arange(turn, len(replacements), _KEY_SIZE))
            began = working_time()
            top.apply(batch)
            for shop in range(len(batch)):
                top.summary(shop)
            seconds.append(working_time() - began)
        return 1000 * statistics.median(seconds)

    def play() -> Pair:
        return Pair(milliseconds(count), milliseconds(few))

    run = side_by_side(options, f"{count:,} keys of {_KEY_SIZE} items", f"{few:,} keys", play)
    return ratios(f"Milliseconds for a step that touches {few:,} keys", [run])


def with_shops(table: pa.Table) -> pa.Table:
    return table.append_column("shop", pa.array(table["id"].to_numpy() // _KEY_SIZE))

"""This benchmark times Shortlist against apricot and submodlib, which recompute after a batch.

A peer is timed from its own form of the live items, made ready beforehand, to its selection. For
facility location it is handed the similarities too. It is timed after a few evenly spaced batches.
Shortlist is timed after all of them, from an Arrow table of events to the summary.
"""

import importlib
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.actors.stopwatch import working_time
from shortlist.api.shortlist import Shortlist
from shortlist.bench.experiment import BenchOptions, Experiment, Run
from shortlist.bench.speed.ratios import RoundResult, ratios, side_by_side
from shortlist.bench.speed.workloads import BATCH, K, Workload
from shortlist.bench.streams import sliding_window
from shortlist.core.errors import SettingsError

_CHECKS = 4
_CHURN_STEPS = 80
_SETTINGS = [("submodlib", "LazyGreedy"), ("submodlib", "StochasticGreedy"), ("apricot", "lazy")]


class _Case(NamedTuple):
    name: str
    objective: str
    param: dict[str, Any]
    batches: list[pa.Table]
    untimed: int
    """The first batches, which only fill the collection."""


def peers(options: BenchOptions) -> Experiment:
    try:
        for module in ("apricot", "submodlib"):
            importlib.import_module(module)
    except ImportError as error:
        raise SettingsError(f"{error}. Run: pip install 'shortlist[peers]'") from None
    runs = [
        _compare(options, case, library, optimizer)
        for case in (_dominating_set(options), _vectors(options))
        for library, optimizer in _SETTINGS
    ]
    return ratios(f"Events a second, with a summary after each {BATCH:,}", runs)


def _compare(options: BenchOptions, case: _Case, library: str, optimizer: str) -> Run:
    # Those rounds are so short that a moment's load on the machine can spoil two of three.
    rounds = 15 if (case.objective, library) == ("coverage", "submodlib") else 3
    run_round = partial(_run_round, case, library, optimizer)
    return side_by_side(options, case.name, f"{library} {optimizer}", run_round, rounds=rounds)


def _dominating_set(options: BenchOptions) -> _Case:
    graph = options.load_graph(36_000)
    events = sliding_window(options.rng().permutation(len(graph)), options.window or 30_000)
    nodes = np.where(events < 0, ~events, events)
    covers = graph.neighborhoods(with_self=True, hashed=False)
    table = pa.table(
        {
            "op": np.where(events < 0, "delete", "insert"),
            "id": nodes.astype(str),
            "covers": covers.take(pa.array(nodes, mask=events < 0)),
        }
    )
    batches = [table[start : start + BATCH] for start in range(0, len(table), BATCH)]
    return _Case(f"coverage on {graph.name}", "coverage", {}, batches, 0)


def _vectors(options: BenchOptions) -> _Case:
    live = min(options.items, default=20_000)
    workload = Workload("facility-location", live, options.seed)
    load = list(workload.load())
    batches = load + [workload.churn() for _ in range(_CHURN_STEPS)]
    name = f"facility-location on {live:,} × 64"
    return _Case(name, "facility-location", workload.param, batches, len(load))


def _run_round(case: _Case, library: str, optimizer: str) -> RoundResult:
    top, seconds, values = Shortlist(case.objective, K, param=case.param), [], []
    for batch in case.batches:
        began = working_time()
        top.apply(batch)
        values.append(top.summary().value)
        seconds.append(working_time() - began)

    steps = len(case.batches) - case.untimed
    checks = {case.untimed + int((n + 0.5) * steps / _CHECKS) for n in range(_CHECKS)}
    live, their_seconds, shares = {}, [], []
    for step, batch in enumerate(case.batches[: max(checks) + 1]):
        live.update({event["id"]: event for event in batch.to_pylist()})
        if step in checks:
            items = [event for event in live.values() if event["op"] == "insert"]
            prepare = _coverage if case.objective == "coverage" else _facility_location
            select = prepare(library, optimizer, items, case.param)
            began = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                shares.append(values[step] / select())
            their_seconds.append(time.perf_counter() - began)
    ours, theirs = statistics.fmean(seconds[case.untimed :]), statistics.fmean(their_seconds)
    return RoundResult(BATCH / ours, BATCH / theirs, statistics.fmean(shares))


def _coverage(
    library: str, optimizer: str, items: list[dict[str, Any]], param: dict[str, Any]
) -> Callable[[], float]:
    peer = importlib.import_module(library)
    tokens = np.concatenate([item["covers"] for item in items]).astype(np.int32)
    if library == "submodlib":
        sets, universe = [set(item["covers"]) for item in items], int(tokens.max()) + 1
        return lambda: _maximised(peer.SetCoverFunction(len(sets), sets, universe), optimizer)
    offsets = np.cumsum([0, *(len(item["covers"]) for item in items)], dtype=np.int32)
    sparse = importlib.import_module("scipy.sparse")
    matrix = sparse.csr_matrix((np.ones(len(tokens)), tokens, offsets))
    return lambda: float(peer.MaxCoverageSelection(K, optimizer=optimizer).fit(matrix).gains.sum())


def _facility_location(
    library: str, optimizer: str, items: list[dict[str, Any]], param: dict[str, Any]
) -> Callable[[], float]:
    peer = importlib.import_module(library)
    vectors, points = (
        each / np.linalg.norm(each, axis=1, keepdims=True)
        for each in (np.array([item["vector"] for item in items]), param["reference"])
    )
    shares = np.maximum(vectors @ points.T, 0) / len(points)
    if library == "submodlib":
        by_point = np.ascontiguousarray(shares.T, np.float32)
        shape = {"n": len(items), "n_rep": len(points), "separate_rep": True, "mode": "dense"}
        return lambda: _maximised(peer.FacilityLocationFunction(sijs=by_point, **shape), optimizer)

    def select() -> float:
        selection = peer.FacilityLocationSelection(K, metric="precomputed", optimizer=optimizer)
        selection.metric = "ignore"  # Lets it take a matrix that is not n × n.
        return float(selection.fit(shares).gains.sum())

    return select


def _maximised(function: Any, optimizer: str) -> float:
    return float(sum(gain for _, gain in function.maximize(K, optimizer, show_progress=False)))

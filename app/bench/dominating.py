"""Dominating set, under the two orders of Lattanzi et al.: a sliding window, and largest first."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from shortlist.bench.experiment import ALGORITHM, Experiment, Options
from shortlist.bench.graphs import Graph
from shortlist.bench.measuring import CALLS, POLISHED, VALUE, Entrant
from shortlist.bench.streams import (
    Stream,
    by_falling_degree,
    dominating_set,
    in_then_out,
    sliding_window,
)

PAPERS = [Entrant(name) for name in ("leveling", "peeling", "filtering", "polylog", "swapping")]

_WINDOW_SHARE = 30_000 / 36_692
"""The paper's window, as a share of the Enron graph."""
_LATTANZI = [
    Entrant("peeling"),
    Entrant("peeling", {"lazy": 0}),
    Entrant("sieve-restart"),
    Entrant("peeling", {"cache": False}),
    Entrant("sieve-restart", {"cache": False}),
    Entrant("leveling"),
]
_LATTANZI_KS = (10, 40, 100)
_GROUPS, _PER_GROUP = 40, 2


def window_stream(graph: Graph, options: Options) -> Stream:
    size = options.window or round(_WINDOW_SHARE * len(graph))
    order = options.rng().permutation(len(graph))
    return Stream("window", dominating_set(graph), sliding_window(order, size))


def _largest_first_stream(graph: Graph, options: Options) -> Stream:
    order = options.rng().permutation(len(graph))
    events = in_then_out(order, by_falling_degree(graph, order))
    return Stream("largest-first", dominating_set(graph), events)


def _both_orders(graph: Graph, options: Options) -> list[Stream]:
    return [window_stream(graph, options), _largest_first_stream(graph, options)]


def compare(options: Options) -> Experiment:
    graph = options.load_graph(nodes=1000)
    entrants = [
        *PAPERS,
        Entrant("peeling", {"variant": "full"}),
        Entrant("swapping", {"variant": "threshold"}),
        *map(
            Entrant, ("greedy", "sieve-restart", "swapping-restart", "sample-streaming", "random")
        ),
    ]
    runs = options.grid(_both_orders(graph, options), entrants, ks=[20])
    x = "k" if len(options.k) > 1 else None
    return Experiment(f"Dominating set on {graph.name}", runs, x)


def window(options: Options) -> Experiment:
    graph = options.load_graph()
    entrants = [*_LATTANZI, Entrant("cnz")]
    runs = options.grid([window_stream(graph, options)], entrants, _LATTANZI_KS)
    return Experiment(f"Dominating set on {graph.name}", runs, x="k")


def largest_first(options: Options) -> Experiment:
    graph = options.load_graph()
    runs = options.grid([_largest_first_stream(graph, options)], _LATTANZI, _LATTANZI_KS)
    return Experiment(f"Dominating set on {graph.name}", runs, x="k")


def epsilon(options: Options) -> Experiment:
    """The paper's ε is the share of lazy deletions. The other ε is the step between guesses."""
    graph, k = options.load_graph(), max(options.k, default=50)
    runs = []
    for stream in _both_orders(graph, options):
        for step in options.epsilon or (0.1, 0.2, 0.5):
            entrants = {
                "peeling, lazy=ε": Entrant("peeling", {"lazy": min(step, 1)}, 0.2),
                **{
                    f"{name}, guesses 1+ε apart": Entrant(name, epsilon=step)
                    for name in ("peeling", "sieve-restart", "leveling")
                },
            }
            for label, entrant in entrants.items():
                runs.append(options.run(stream, entrant, k, {ALGORITHM: label, "ε": step}))
    return Experiment(f"Dominating set on {graph.name}, k = {k}", runs, x="ε")


def groups(options: Options) -> Experiment:
    graph = options.load_graph()
    by_range = np.arange(len(graph)) * _GROUPS // len(graph)
    at_random = options.rng().integers(_GROUPS, size=len(graph))
    streams = []
    for stream in _both_orders(graph, options):
        for name, numbers in (("random groups", at_random), ("groups by id range", by_range)):
            table = stream.items.table.append_column("group", pa.array(numbers).cast(pa.string()))
            matroid = {"kind": "partition", "limit": _PER_GROUP}
            items = replace(stream.items, table=table, matroid=matroid)
            streams.append(Stream(f"{stream.name}, {name}", items, stream.events))
    runs = options.grid(streams, [Entrant("swapping"), Entrant("greedy")], ks=[50])
    title = f"Dominating set on {graph.name}, at most {_PER_GROUP} from each of {_GROUPS} groups"
    return Experiment(title, runs, "k" if len(options.k) > 1 else None, (CALLS, VALUE, POLISHED))

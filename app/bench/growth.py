"""How the calls for each event grow with the number of items, and with k."""

import numpy as np
import pyarrow as pa

from shortlist.bench.dominating import PAPERS, window_stream
from shortlist.bench.experiment import Experiment, Options
from shortlist.bench.graphs import generated_graph
from shortlist.bench.measuring import Entrant
from shortlist.bench.streams import Items, Stream, in_then_out
from shortlist.core.errors import SettingsError
from shortlist.objectives.registry import make_objective

_ENTRANTS = [*PAPERS, Entrant("sieve-restart"), Entrant("greedy")]
_MOST_POWERS = 645


def with_n(options: Options) -> Experiment:
    if options.graph:
        raise SettingsError(
            "This experiment makes a graph of each size. Give --items, not --graph."
        )
    k, runs = max(options.k, default=50), []
    for nodes in options.items or (1000, 10_000, 100_000):
        stream = window_stream(generated_graph(nodes, options.seed), options)
        runs += [options.run(stream, entrant, k, {"n": nodes}) for entrant in _ENTRANTS]
    return Experiment(f"Dominating set on generated graphs, k = {k}", runs, x="n")


def with_k(options: Options) -> Experiment:
    graph = options.load_graph(nodes=5000)
    runs = options.grid([window_stream(graph, options)], _ENTRANTS, ks=(10, 100, 1000))
    return Experiment(f"Dominating set on {graph.name}", runs, x="k")


def tripling_stream(count: int) -> Stream:
    """Dütting et al., appendix C: item i is worth 3^i, and the last to come is the first to go."""
    if count > _MOST_POWERS:
        raise SettingsError(f"3^{count} is too large for a float. Give --items {_MOST_POWERS}.")
    order = np.arange(count)
    nothing = pa.array([[]] * count, pa.list_(pa.uint64()))
    table = pa.table({"covers": nothing, "quality": 3.0 ** (order + 1)})
    items = Items(make_objective("coverage", {"bonus": 1}), table)
    return Stream("weights 3^i", items, in_then_out(order, order[::-1]))


def tripling(options: Options) -> Experiment:
    k, runs = max(options.k, default=1), []
    entrants = [
        *map(Entrant, ("swapping", "swapping-restart", "greedy")),
        Entrant("greedy", {"restart": True}),
    ]
    for count in options.items or (40, 80, 160, 320, 640):
        stream = tripling_stream(count)
        runs += [options.run(stream, entrant, k, {"n": count}) for entrant in entrants]
    return Experiment(f"Items that triple in weight, k = {k}", runs, x="n")

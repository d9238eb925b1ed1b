"""The experiments of Banihashem et al., "Dynamic Non-monotone Submodular Maximization"."""

import numpy as np
import pyarrow as pa

from shortlist.bench import streams
from shortlist.bench.experiment import Experiment, Options
from shortlist.bench.measuring import Entrant
from shortlist.bench.streams import Items, Stream
from shortlist.objectives.registry import make_objective

_DIM = 32
_FRAMES_PER_SCENE = 40


def _entrants(options: Options) -> list[Entrant]:
    reductions = [Entrant("non-monotone", epsilon=step) for step in options.epsilon or (1, 2)]
    return [*reductions, Entrant("sample-streaming"), Entrant("random")]


def max_cut(options: Options) -> Experiment:
    graph, rng = options.load_graph(), options.rng()
    items = streams.max_cut(graph)
    order = streams.by_falling_degree(graph, rng.permutation(len(graph)))
    window = streams.sliding_window(order, options.window or len(graph) // 2)
    noisy = streams.in_then_out(order, streams.jostled(order, rng))
    both = [Stream("window", items, window), Stream("noisy deletion", items, noisy)]
    runs = options.grid(both, _entrants(options), ks=(5, 20, 50))
    return Experiment(f"Max-cut on {graph.name}", runs, x="k")


def dpp(options: Options) -> Experiment:
    count = max(options.items, default=2000)
    frames, events = _video(count, options.rng()), np.arange(count)
    events = streams.sliding_window(events, options.window or count // 4)
    both = [
        Stream(f"form={form}", Items(make_objective("dpp", {"form": form}), frames), events)
        for form in ("log-det", "plus-one")
    ]
    runs = options.grid(both, _entrants(options), ks=(2, 5, 10))
    return Experiment(f"DPP on a generated video of {count:,} frames, under a window", runs, x="k")


def _video(count: int, rng: np.random.Generator) -> pa.Table:
    """Scenes that share a backdrop, in each of which the picture drifts from frame to frame."""
    is_cut = rng.random(count) < 1 / _FRAMES_PER_SCENE
    scenes = is_cut.cumsum()
    drift = rng.normal(0, 0.08, (count, _DIM)).cumsum(axis=0)
    drift -= drift[np.searchsorted(scenes, scenes)]
    vectors = rng.normal(size=_DIM) + rng.normal(size=(scenes[-1] + 1, _DIM))[scenes] + drift
    column = pa.array(list(vectors.astype(np.float32)), pa.list_(pa.float32()))
    return pa.table({"vector": column, "quality": rng.uniform(0.7, 1.3, count)})

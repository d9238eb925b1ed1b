"""Two measurements side by side, as one row of an experiment."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from shortlist.bench.experiment import ALGORITHM, SIDES, STREAM, Experiment, Options, Run

_LEAST_ROUNDS = 3


class Pair(NamedTuple):
    """One round's figures, in the experiment's unit."""

    ours: float
    theirs: float
    quality: float | None = None
    """Our summaries' value, as a share of theirs."""


def side_by_side(options: Options, case: str, against: str, play: Callable[[], Pair]) -> Run:
    """The medians of several rounds. The ratio is ours to theirs."""

    def measure() -> Mapping[str, float]:
        pairs = [play() for _ in range(max(options.repeats, _LEAST_ROUNDS))]
        qualities = [pair.quality for pair in pairs if pair.quality is not None]
        return {
            "ours": statistics.median(pair.ours for pair in pairs),
            "theirs": statistics.median(pair.theirs for pair in pairs),
            "ratio": statistics.median(pair.ours / pair.theirs for pair in pairs),
            **({"of its value": statistics.median(qualities)} if qualities else {}),
        }

    return Run({STREAM: case, ALGORITHM: against}, measure)


def ratios(title: str, runs: Sequence[Run]) -> Experiment:
    return Experiment(title, runs, plotted=SIDES)

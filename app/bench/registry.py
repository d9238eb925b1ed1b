"""The experiments by name. Each is a function from `Options` to `Experiment`, and a line here."""

from typing import NamedTuple


class Entry(NamedTuple):
    function: str
    """`module:attribute`, within this package."""
    summary: str


EXPERIMENTS = {
    "compare": Entry("dominating:compare", "The monotone algorithms side by side"),
    "window": Entry("dominating:window", "Lattanzi's sliding window, against k"),
    "largest-first": Entry("dominating:largest_first", "Lattanzi's deletions, against k"),
    "epsilon": Entry("dominating:epsilon", "Both of those, against ε"),
    "groups": Entry("dominating:groups", "Both of those, with at most 2 items of a group"),
    "max-cut": Entry("non_monotone:max_cut", "Max-cut under a window and under noisy deletion"),
    "dpp": Entry("non_monotone:dpp", "Summaries of a generated video"),
    "tripling": Entry("growth:tripling", "Dütting's weights 3^i, on which restarting is slow"),
    "growth-n": Entry("growth:with_n", "Calls per event from 1,000 to 100,000 items"),
    "growth-k": Entry("growth:with_k", "Calls per event from k = 10 to 1,000"),
}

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
    "peers": Entry("speed.peers:peers", "Speed against apricot and submodlib, recomputing"),
    "aimed": Entry("speed.scale:aimed_deletes", "Against greedy, deleting the published items"),
    "churn": Entry("speed.scale:churn", "Against greedy, under random churn"),
    "coreset": Entry("speed.scale:coreset", "Against greedy, for k = 1,000 of 200,000 vectors"),
    "flat": Entry("speed.scale:flat", "Time per event at 1,000,000 live items and at 100,000"),
    "keys": Entry("speed.scale:keys", "A step's time among 10,000 keys and among 100"),
    "gains": Entry("speed.gains:gains", "Facility location's gains against a matrix multiply"),
    "json": Entry("speed.command:json_file", "A JSON Lines file against json.loads alone"),
    "start-up": Entry("speed.command:start_up", "A tiny run against importing Numba and Arrow"),
    "memory": Entry("speed.command:memory", "Peak memory against the items' size in Arrow"),
    "actors": Entry("speed.command:actors", "Two guess actors against one"),
    "throughput": Entry("speed.topics:throughput", "Kafka to Kafka against a bare consumer"),
    "latency": Entry("speed.topics:latency", "Event to summary against a bare relay"),
}

"""The upper bound that goes with each summary."""

from shortlist.algorithms.base import Proposal
from shortlist.algorithms.bounds.prefix import PrefixBound
from shortlist.algorithms.ground_set import GroundSet
from shortlist.algorithms.polish.pool import Polish


class SummaryBound:
    """This bound on the optimum comes from the work that the guesses and polish have done."""

    def __init__(self, ground: GroundSet, polish: Polish | None) -> None:
        self._ground, self._polish = ground, polish
        self._prefix = PrefixBound(ground)

    def current(self, proposals: list[Proposal]) -> float | None:
        """Return the bound, once polish has seen these proposals. It needs a submodular f."""
        ground, objective = self._ground, self._ground.problem.objective
        if not objective.submodular:
            return None
        bound = ground.top.upper_bound()
        if not objective.monotone:
            return bound
        proven = [bound, *(proposal.bound for proposal in proposals)]
        if self._polish:
            proven.append(self._polish.bound())
        bound = min([each for each in proven if each is not None])
        return self._prefix.tighten(bound, self._polish.greedy) if self._polish else bound

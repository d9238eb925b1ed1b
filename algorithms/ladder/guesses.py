"""The ladder runs one guess for each threshold, and decides which guesses are in use.

A thresholding algorithm takes items that add at least τ, and the best τ depends on the unknown
optimum. So it runs with several thresholds, each 1 + ε times the one below. A *rung* is the
exponent of a threshold, and a *guess* is the structure kept for it. A guess is *full* when it has k
items. The *turn* is where full guesses give way to those that are not. m is the largest singleton
value. docs/algorithms.md has a worked example.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from shortlist.algorithms.audits.claims import Claim
from shortlist.algorithms.base import Algorithm, Assignment, Proposal, Search, pack
from shortlist.algorithms.ground_set import GroundSet, Problem
from shortlist.core.arrays import Rows
from shortlist.core.store import Change
from shortlist.objectives.base import Chain

_DESCENT_DIVISOR = 8
"""A descent ends at m / 8k: k items that each add less are worth an eighth of the optimum."""
_MAX_INACTIVE_STEPS = 256


class Guess(ABC):
    """A guess keeps a solution for one threshold τ = (1 + ε)^rung. It guesses that OPT is 2kτ."""

    def __init__(self, ground: GroundSet, rung: int) -> None:
        self.ground, self.rung = ground, rung
        self.k = ground.problem.k
        self.threshold = threshold_at(rung, ground.problem.epsilon)
        self._proposals: Sequence[Proposal] = ()

    @abstractmethod
    def apply(self, change: Change) -> None:
        """Apply a change. If the guess was inactive, the change covers all the steps it missed."""

    def proposals(self) -> Sequence[Proposal]:
        """Return the current proposals. This is called after every step, so it must be cheap."""
        return self._proposals

    def claims(self) -> list[Claim]:
        """Return what shards must confirm of the proposals, if the algorithm `is_auditable`."""
        return []

    def follow(self, upstream: Sequence[Proposal]) -> None:  # noqa: B027 - few have an upstream
        """Take note of the upstream actor's proposals for this step. It comes before `apply`."""

    def propose(self, rows: Rows | Sequence[int], value: float, full: bool) -> Proposal:
        """Return the proposal of a solution that is full, or to which no live item would add τ."""
        bound = None if full else value + self.k * self.threshold
        return Proposal(pack(self.ground, rows), value, full, bound, self.rung, self.threshold)

    def publish(self, chain: Chain) -> None:
        """Make the chain's items this guess's one proposal."""
        self._proposals = (self.propose(chain.rows, chain.value, len(chain) == self.k),)


def threshold_at(rung: int, epsilon: float) -> float:
    """Return (1 + ε)^rung, or infinity if that overflows."""
    try:
        return float((1 + epsilon) ** rung)
    except OverflowError:
        return math.inf


def _rung_at_most(value: float, epsilon: float) -> int:
    rung = math.floor(math.log(value) / math.log1p(epsilon)) + 1
    while threshold_at(rung, epsilon) > value:
        rung -= 1
    return rung


@functools.lru_cache(maxsize=1024)
def _rungs(lowest: float, largest: float, epsilon: float, enough: float = math.inf) -> range:
    """Return the rungs from the last threshold at most `lowest` to the last at most `largest`.

    They end sooner, at the first of them whose threshold is above `enough`.
    """
    if not (lowest > 0 and largest > 0):
        return range(0)
    first, last = _rung_at_most(min(lowest, largest), epsilon), _rung_at_most(largest, epsilon)
    if 0 < enough < largest:
        last = min(last, max(first, _rung_at_most(enough, epsilon) + 1))
    return range(first, last + 1)


class LadderAlgorithm(Algorithm):
    """A ladder algorithm needs to know the optimum, and so runs on a ladder of guesses.

    The proofs need two neighbouring rungs, the lower one full and the upper one not. The ladder is
    walked from one end until it turns from one kind to the other. Where it turns depends on the
    guesses' solutions alone, and not on which actor holds them.
    """

    lowest_threshold_divisor: ClassVar[float | None] = None
    """If given, the walk climbs through the full guesses. It starts from a threshold of at most
    OPT / (divisor × k), which the proof accepts even when it is not full. If None, the walk
    descends from m through the guesses that are not full."""

    @property
    def climbs(self) -> bool:
        return self.lowest_threshold_divisor is not None

    @abstractmethod
    def guess(self, ground: GroundSet, rung: int, assignment: Assignment) -> Guess:
        """Return a new, empty guess for this rung."""

    def extra_rungs(self, ground: GroundSet) -> int:
        """Return how many rungs past the turn are in use too."""
        return 0

    def sufficient_value(self, ground: GroundSet) -> float:
        """Return the value at which a guess proves the guarantee alone, and so ends a climb.

        That is the guaranteed share of a bound on the optimum. Higher rungs would only find items
        for polish, so they are left out only where polish has its specialists.
        """
        problem = ground.problem
        share = self.guarantee(problem)
        if not (share and self.climbs and problem.polish and ground.is_large):
            return math.inf
        if ceiling := ground.ceiling():
            return share * ceiling.value()
        return share * ground.top.upper_bound() if ground.oracle.specialists_suffice else math.inf

    def rungs_after(
        self, ground: GroundSet, proposals: Sequence[Proposal], sufficient_value: float
    ) -> int | None:
        """Return how many rungs follow the one of these proposals, or None if the walk goes on."""
        is_full = False
        for proposal in proposals:
            if proposal.value >= sufficient_value:
                return 0
            is_full |= proposal.full
        return None if is_full == self.climbs else self.extra_rungs(ground)

    def search(self, ground: GroundSet, assignment: Assignment) -> Search:
        return Ladder(self, ground, assignment)

    def shares(self, problem: Problem, actors: int | None) -> list[Assignment]:
        rung_count = (
            math.ceil(math.log(_DESCENT_DIVISOR * problem.k) / math.log1p(problem.epsilon)) + 1
        )
        count = min(actors or rung_count, rung_count)
        return [Assignment(number, count) for number in range(count)]

    def walk(self, ground: GroundSet, sufficient_value: float) -> range:
        """Return all the rungs that may be needed, in the order in which they are tried.

        A full guess is worth kτ, so a climb needs no threshold far above `sufficient_value` / k.
        """
        k, epsilon, largest = ground.problem.k, ground.problem.epsilon, ground.largest
        if self.lowest_threshold_divisor:
            lowest = ground.attainable() / (self.lowest_threshold_divisor * k)
            return _rungs(lowest, largest, epsilon, sufficient_value / k)
        return _rungs(largest / (_DESCENT_DIVISOR * k), largest, epsilon)[::-1]

    def rungs_in_use(self, ground: GroundSet, proposals: list[Proposal]) -> range:
        """Return the rungs of the walk up to the turn that these proposals show."""
        rungs = self.walk(ground, enough := self.sufficient_value(ground))
        for steps, rung in enumerate(rungs, 1):
            own = [proposal for proposal in proposals if proposal.rung == rung]
            if (further := self.rungs_after(ground, own, enough)) is not None:
                return rungs[: steps + further]
        return rungs

    def in_use(self, ground: GroundSet, proposals: list[Proposal]) -> list[Proposal]:
        rungs = self.rungs_in_use(ground, proposals)
        used = [proposal for proposal in proposals if proposal.rung in rungs]
        return sorted(used, key=lambda proposal: (proposal.rung, proposal.part))


class InactiveGuessCache:
    """This cache keeps guesses that fell out of use, so that one needed again can catch up."""

    def __init__(
        self, algorithm: LadderAlgorithm, ground: GroundSet, assignment: Assignment
    ) -> None:
        self._algorithm, self._ground, self._share = algorithm, ground, assignment
        self._inactive: dict[int, tuple[Guess, int]] = {}

    def activate(self, rung: int) -> tuple[Guess, Change]:
        """Return the rung's cached guess, or else a new one, and the change that it has missed."""
        if rung in self._inactive:
            guess, last_step = self._inactive.pop(rung)
            return guess, self._ground.since(last_step)
        guess = self._algorithm.guess(self._ground, rung, self._share)
        return guess, Change(inserted=self._ground.live_rows())

    def admit(self, guesses: dict[int, Guess], last_step: int, capacity: int) -> None:
        """Cache these guesses, and evict those over the capacity or inactive for too long."""
        for rung, guess in guesses.items():
            self._inactive[rung] = guess, last_step
        while self._inactive:
            rung, (_, since) = next(iter(self._inactive.items()))
            if (
                len(self._inactive) <= capacity
                and self._ground.store.step - since <= _MAX_INACTIVE_STEPS
            ):
                break
            del self._inactive[rung]


class Ladder(Search):
    """A ladder is the search that runs one assignment's guesses.

    It walks its own rungs until one of them turns. The whole ladder turns there or sooner, so the
    actors cover all the guesses in use without exchanging messages.
    """

    def __init__(
        self, algorithm: LadderAlgorithm, ground: GroundSet, assignment: Assignment
    ) -> None:
        self._algorithm, self._ground, self._share = algorithm, ground, assignment
        self.active: dict[int, Guess] = {}
        self._inactive = InactiveGuessCache(algorithm, ground, assignment)

    def step(self, change: Change, upstream: Sequence[Proposal] = ()) -> list[Proposal]:
        algorithm, assignment, ground = self._algorithm, self._share, self._ground
        was_active, self.active = self.active, {}
        proposals: list[Proposal] = []
        rungs = algorithm.walk(ground, enough := algorithm.sufficient_value(ground))
        last = len(rungs)
        # A sole actor sees the turn itself, and a rung's two instances must run the same rungs.
        obeys_max_rungs = assignment.of > 1 and assignment.instance is None
        for steps, rung in enumerate(rungs[: self.max_rungs] if obeys_max_rungs else rungs):
            if steps > last:
                break
            if rung % assignment.of != assignment.number:
                continue
            guess = was_active.pop(rung, None)
            guess, missed = (guess, change) if guess else self._inactive.activate(rung)
            if upstream:
                guess.follow(upstream)
            guess.apply(missed)
            self.active[rung] = guess
            own = guess.proposals()
            proposals += own
            if (further := algorithm.rungs_after(ground, own, enough)) is not None:
                last = min(last, steps + further)
        self._inactive.admit(
            was_active, last_step=ground.store.step - 1, capacity=2 * len(rungs) + 2
        )
        return proposals

    def claims(self) -> list[Claim]:
        return [claim for guess in self.active.values() for claim in guess.claims()]

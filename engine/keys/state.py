"""The guesses and the selector of one key."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from shortlist.algorithms.audits.claims import Claim
from shortlist.algorithms.base import Assignment, Proposal, unpack
from shortlist.algorithms.bounds.certificate import certified_bound
from shortlist.algorithms.ground_set import GroundSet
from shortlist.core.status import Counters
from shortlist.core.store import Change
from shortlist.engine.guesses import Guesses
from shortlist.engine.keys.router import Key
from shortlist.engine.keys.small_keys import SmallKeys
from shortlist.engine.live_items import LiveItems
from shortlist.engine.places import Places
from shortlist.engine.plan import Plan
from shortlist.engine.selector import Selection, Selector
from shortlist.engine.stability import Stabiliser


@dataclass(frozen=True)
class ProcessRole:
    """The work that a process does for each key, besides holding its items."""

    guesses: Assignment | None
    """Which of the guesses it runs, if any."""
    selects: bool
    """Whether it runs the selector. Under `--key-by` the guess actors do."""


class CallCounter:
    """The oracle calls that a process has made for all keys, those that are gone included."""

    _oracle = _polish = _independence = 0

    @property
    def total(self) -> Counters:
        return Counters(self._oracle, self._polish, self._independence)

    def add(self, calls: Counters) -> None:
        """Count the calls that another process has made."""
        self._oracle += calls.oracle_calls
        self._polish += calls.polish_calls
        self._independence += calls.independence_calls

    def collect(self, ground: GroundSet, as_polish: bool = False) -> None:
        """Take over the calls that a ground set has counted since the last time."""
        if as_polish:
            self._polish += ground.oracle.calls
        else:
            self._oracle += ground.oracle.calls
        ground.oracle.calls = 0
        if ground.independence:
            self._independence += ground.independence.calls
            ground.independence.calls = 0

    def take(self) -> Counters:
        """Return the total, and start again from zero."""
        total = self.total
        self._oracle = self._polish = self._independence = 0
        return total


class KeyState:
    """One key's guesses and selector, for one epoch of its ground set.

    A sampled ground set begins an epoch at almost every step. Work on it is therefore put off until
    someone asks for its proposals or its selection.
    """

    def __init__(self, plan: Plan, role: ProcessRole, places: Places, calls: CallCounter):
        ground, self.places = places.ground, places
        self.ground, self.epoch, self._calls = ground, ground.epoch, calls
        self._guesses = Guesses(plan.algorithm, ground, role.guesses)
        self._is_put_off = ground.is_sampled
        self._latest: tuple[Sequence[Proposal], int | None] = (), None
        self.reported = Selection()
        """The selection that a guess actor made, where this process runs no selector."""
        self._plan, self._role = plan, role
        stability = plan.settings.stability
        self._stabiliser = Stabiliser(ground, stability) if stability else None

    @cached_property
    def _selector(self) -> Selector | None:
        return Selector(self._plan.algorithm, self.ground) if self._role.selects else None

    @property
    def live(self) -> int:
        return self.ground.store.live_in_all

    @property
    def items(self) -> LiveItems:
        return self.places.items

    @property
    def is_cheap_to_rebuild(self) -> bool:
        """Whether greedy alone makes the selection, from few items and with no rules."""
        return self._plan.algorithm.is_idle_on(self.ground) and not self.ground.independence

    def released(self) -> "KeyState":
        """Return a state to take the place of this one, which builds nothing until it is used."""
        places = Places(LiveItems(self.ground), self._plan.settings)
        state = KeyState(self._plan, self._role, places, self._calls)
        state.reported, state._is_put_off = self.reported, True
        return state

    def follow(self, change: Change, upstream: Sequence[Proposal], max_rungs: int | None) -> None:
        if self._is_put_off:
            self._latest = upstream, max_rungs
        else:
            if self._selector:
                self._selector.follow(change)
            self._guesses.follow(change, upstream, max_rungs)
            self._calls.collect(self.ground)

    @property
    def guesses(self) -> Guesses:
        if self._is_put_off:
            self._is_put_off = False
            self.follow(Change(inserted=self.ground.live_rows()), *self._latest)
        return self._guesses

    def receive(self, proposals: list[Proposal]) -> None:
        self.guesses.receive(proposals)
        self._calls.collect(self.ground)

    def select(self) -> Selection:
        """Return the best selection of the live items, whatever was published before."""
        if self._selector is None:
            return self.reported
        if not self.ground.is_sampled:  # A sample is among the candidates as a whole.
            self.items.settle("selection", self._claims)
        selection = self._selector.select(self.guesses.proposals)
        self._calls.collect(self.ground, as_polish=self.ground.problem.polish)
        return selection

    def _claims(self) -> list[Claim]:
        return self.guesses.claims() + (self._selector.claims() if self._selector else [])

    def select_after(self, published: Selection) -> Selection:
        """Return the selection to publish, which under `--stability` stays close to the last."""
        selection = self.places.give_out(self.select(), published, self._stabiliser)
        self._calls.collect(self.ground, as_polish=True)
        return selection

    def certify(self) -> float | None:
        """Return a bound on the optimum that is at least as tight as the selection's."""
        selection = self.select()
        if selection.bound is None:
            return None
        solution = self.ground.store.rows_of(unpack(selection.members))
        bound = min(certified_bound(self.ground, solution), selection.bound)
        # Novel items may come from outside a sampled ground set, and lift the value past its bound.
        shown = self.places.give_out(selection, Selection(), None)
        self._calls.collect(self.ground, as_polish=True)
        return max(bound, shown.value)


class SmallKeyState:
    """The state of a key that shares its ground set with the other small keys."""

    def __init__(self, key: Key, small_keys: SmallKeys, selects: bool, calls: CallCounter):
        self._key, self._small_keys, self._selects, self._calls = key, small_keys, selects, calls
        self.ground = small_keys.ground
        self.reported = Selection()

    @property
    def live(self) -> int:
        return self._small_keys.live(self._key)

    def select(self) -> Selection:
        if not self._selects:
            return self.reported
        selection = self._small_keys.select(self._key)
        self._calls.collect(self.ground, as_polish=True)
        return selection

    def select_after(self, published: Selection) -> Selection:
        return self.select()

    def certify(self) -> float | None:
        return self.select().bound

    @property
    def items(self) -> LiveItems:
        """This key's items alone, as a copy."""
        ground = GroundSet(self.ground.problem)
        ground.apply(self._small_keys.copy_of(self._key))
        return LiveItems(ground)

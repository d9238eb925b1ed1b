"""The states of all the keys that have live items."""

from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence

from shortlist.algorithms.base import Proposal
from shortlist.engine.keys.router import Key
from shortlist.engine.keys.small_keys import SmallKeys
from shortlist.engine.keys.state import CallCounter, KeyState, ProcessRole, SmallKeyState
from shortlist.engine.live_items import LiveItems
from shortlist.engine.places import Places
from shortlist.engine.plan import Plan
from shortlist.engine.shard import KeyChange

_KEYS_KEPT_READY = 256
"""Of the keys that are cheap to rebuild, only those used last keep their selector and caches."""


class KeyStates(dict[Key, KeyState | SmallKeyState]):
    """The state of each key that has live items in a shard."""

    def __init__(
        self,
        plan: Plan,
        role: ProcessRole,
        small_keys: SmallKeys | None,
        items: LiveItems | None = None,
    ) -> None:
        """`items` is given where shards hold the items of a job without keys."""
        self._items = items
        self._plan, self._role, self._small_keys = plan, role, small_keys
        self._ready: OrderedDict[Key, None] = OrderedDict()
        self.calls = CallCounter()

    @property
    def unkeyed(self) -> KeyState | None:
        """The one state of a job without `--key-by`, if it has live items."""
        return state if isinstance(state := self.get(None), KeyState) else None

    def follow(
        self,
        changes: Iterable[KeyChange],
        upstream: Mapping[Key, Sequence[Proposal]] | None = None,
        max_rungs: int | None = None,
    ) -> None:
        """Bring the states up to date with what the shard has just applied."""
        for key, live, ground, change in changes:
            state = self.get(key)
            if live == 0:
                self.pop(key, None)
            elif ground is None:
                assert self._small_keys
                self[key] = SmallKeyState(key, self._small_keys, self._role.selects, self.calls)
            else:
                if not isinstance(state, KeyState):
                    items = self._items or LiveItems(ground)
                    state = self._begin(key, Places(items, self._plan.settings))
                elif state.epoch != ground.epoch:
                    state = self._begin(key, state.places)
                state.follow(change, upstream.get(key, ()) if upstream else (), max_rungs)
                self.using(key)
        if self._small_keys:
            self.calls.collect(self._small_keys.ground)

    def _begin(self, key: Key, places: Places) -> KeyState:
        state = self[key] = KeyState(self._plan, self._role, places, self.calls)
        return state

    def using(self, key: Key) -> KeyState | SmallKeyState:
        """Return a key's state for use, and release the one that has gone unused for longest."""
        if isinstance(self[key], SmallKeyState):
            return self[key]
        self._ready[key] = None
        self._ready.move_to_end(key)
        if len(self._ready) > _KEYS_KEPT_READY:
            oldest, _ = self._ready.popitem(last=False)
            if isinstance(state := self.get(oldest), KeyState) and state.is_cheap_to_rebuild:
                # The old state's chains go first, or the oracle would keep what they refer to.
                state = self[oldest] = state.released()
                state.ground.free_caches()
        return self[key]

"""A copy of the entities that sunbell listens to, which tells their changes as messages.

`subscribe_entities` gives whole states under `a`, changes under `c` and removals under `r`. A state
has its text under `s`, its attributes under `a`, and under `c` the context that caused it.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sunbell.makes.entities import ATTRIBUTES, DEVICE, UNAVAILABLE, Cause, entity_of, is_entity
from sunbell.makes.make import EMPTY
from sunbell.makes.spelling import list_of, text_of
from sunbell.sensors.news import Heard
from sunbell.settings.values.templates import as_json

_MOST_CONTEXTS = 1000
_MEMBER_LISTS = "entity_id", "group_entities"  # the attributes in which a group may name them
_LEVELS = "brightness", "color_temp_kelvin"


class _State(NamedTuple):
    state: str = UNAVAILABLE
    attributes: Mapping[str, Any] = EMPTY
    context: Mapping[str, Any] = EMPTY  # its `id`, `user_id` and `parent_id`

    def with_changes(self, added: Mapping[str, Any], removed: Mapping[str, Any]) -> "_State":
        attributes = {**self.attributes, **added.get("a", EMPTY)}
        for name in removed.get("a", ()):
            attributes.pop(name, None)
        context = added.get("c", EMPTY)  # only what differs; an id alone comes as text
        context = {**self.context, **({"id": context} if isinstance(context, str) else context)}
        return _State(str(added.get("s", self.state)), attributes, context)

    @property
    def members(self) -> list[str]:
        """The lights that it is a group of."""
        named = (each for key in _MEMBER_LISTS for each in list_of(self.attributes.get(key)))
        return [name for name in map(text_of, named) if _is_light(name)]


class Mirror:
    def __init__(self) -> None:
        self.topics: frozenset[str] = frozenset()  # only these are told
        self.our_contexts: deque[str] = deque(maxlen=_MOST_CONTEXTS)  # of the latest calls
        self._entities: dict[str, _State] = {}
        self._members: dict[str, _State] = {}  # of light groups, by a subscription of their own

    @property
    def names(self) -> list[str]:
        return sorted({entity_of(topic) for topic in self.topics})

    @property
    def valid_names(self) -> list[str]:
        """The names that are entities' ids. Any other would have the whole subscription refused."""
        return list(filter(is_entity, self.names))

    @property
    def sensors(self) -> list[str]:
        return [name for name in self.valid_names if {name, name + ATTRIBUTES} & self.topics]

    @property
    def missing(self) -> list[str]:
        return [name for name in self.names if name not in self._entities]

    def is_available(self, name: str) -> bool:
        return self._entities.get(name, _State()).state != UNAVAILABLE

    @property
    def member_names(self) -> list[str]:
        """The members of the lights that are devices, as far down as their groups are known."""
        return sorted({member for name in self._lights for member in self._all_in(name)})

    def lamps_on(self, name: str) -> list[str]:
        """The entity if it is on, or for a group, each lamp in it that is."""
        states = {**self._members, **self._entities}
        known = ((each, states.get(each, _State())) for each in [name, *self._all_in(name)])
        return [each for each, state in known if state.state == "on" and not state.members]

    def update_members(self, event: Mapping[str, Any]) -> Iterator[Heard]:
        """Take in an event of the members' subscription. It comes ahead of their group's."""
        for name, state in event.get("a", EMPTY).items():
            self._members[name] = _State().with_changes(state, EMPTY)
        for name in event.get("r", ()):
            self._members.pop(name, None)
        for name, change in event.get("c", EMPTY).items():
            old = self._members.get(name, _State())
            new = old.with_changes(change.get("+", EMPTY), change.get("-", EMPTY))
            self._members[name] = new
            if (old.state == "on") != (new.state == "on"):
                yield from self._as_shifted_groups(name, new if new.state == "on" else old)

    def start_from(self, states: Mapping[str, Any]) -> Iterator[Heard]:
        """Take in a subscription's first event. An entity that is not in it is unavailable."""
        self._entities = {name: _State().with_changes(states[name], EMPTY) for name in states}
        for name in self.names:
            yield from self.as_sensor(name, is_replay=True)
            yield from self.as_device(name, Cause.UNKNOWN)

    def update(self, event: Mapping[str, Any], being_called: set[str]) -> Iterator[Heard]:
        """Take in a later event. A change may come before the answer to the call that made it."""
        for name, state in event.get("a", EMPTY).items():
            self._entities[name] = _State().with_changes(state, EMPTY)
            yield from self.as_sensor(name)
            yield from self.as_device(name, Cause.UNKNOWN)
        for name, change in event.get("c", EMPTY).items():
            old = self._entities.get(name, _State())
            new = old.with_changes(change.get("+", EMPTY), change.get("-", EMPTY))
            self._entities[name] = new
            yield from self.as_sensor(name, gone=old.attributes)
            yield from self.as_device(name, self._cause(name, old, new, being_called))
        for name in event.get("r", ()):
            self._entities.pop(name, None)
            yield from self.as_sensor(name)
            yield from self.as_device(name, Cause.UNKNOWN)

    def lose_sight(self) -> Iterator[Heard]:
        """Forget all, so that no sensor has a reading."""
        self._entities, self._members = {}, {}
        for name in self.names:
            yield from self.as_sensor(name)

    def as_sensor(
        self, name: str, is_replay: bool = False, gone: Mapping[str, Any] = EMPTY
    ) -> Iterator[Heard]:
        """The attributes in `gone` that it no longer has are told as null, which is no reading."""
        state, attributes, _ = self._entities.get(name, _State())
        if name in self.topics:
            unit = text_of(attributes.get("unit_of_measurement")) or None
            yield Heard(name, state, is_replay, retained=True, unit=unit)
        if name + ATTRIBUTES in self.topics:
            text = state if state == UNAVAILABLE else as_json({**dict.fromkeys(gone), **attributes})
            yield Heard(name + ATTRIBUTES, text, is_replay, retained=True)

    def as_device(self, name: str, cause: Cause) -> Iterator[Heard]:
        if name + DEVICE in self.topics:
            state, attributes, _ = self._entities.get(name, _State())
            fields = {"state": state, "attributes": attributes, "cause": cause}
            yield Heard(name + DEVICE, as_json(fields))

    @property
    def _lights(self) -> list[str]:
        devices = (entity_of(topic) for topic in self.topics if topic.endswith(DEVICE))
        return [name for name in devices if name.startswith("light.")]

    def _all_in(self, group: str) -> list[str]:
        """The group's members, and theirs. Groups may hold each other."""
        found = [group]
        for name in found:
            state = self._entities.get(name) or self._members.get(name, _State())
            found += [member for member in dict.fromkeys(state.members) if member not in found]
        return found[1:]

    def _as_shifted_groups(self, member: str, lit: _State) -> Iterator[Heard]:
        """Tell of each group that is on, and whose levels this lamp does not share."""
        for name in self._lights:
            state, attributes, _ = self._entities.get(name, _State())
            differs = any(attributes.get(key) != lit.attributes.get(key) for key in _LEVELS)
            if state == "on" and differs and member in self._all_in(name):
                yield from self.as_device(name, Cause.MEMBER)

    def _cause(self, name: str, old: _State, new: _State, being_called: set[str]) -> Cause:
        """The token is a user's too, so only the ids of our calls tell us from a person."""
        context = new.context
        ids = context.get("id"), context.get("parent_id")
        if name in being_called or any(each in self.our_contexts for each in ids):
            return Cause.SUNBELL
        is_new = context.get("id") != old.context.get("id") and old.state != UNAVAILABLE
        # A call to a group, or to a template, changes other entities than its own.
        is_person = is_new and context.get("user_id") and not being_called
        return Cause.PERSON if is_person else Cause.UNKNOWN


def _is_light(name: str) -> bool:
    return name.startswith("light.") and is_entity(name)

"""The outputs of an event: its own topic, and each action of its rule or blind."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from sunbell.settings.actions import Action, Post, Publish


class Output(NamedTuple):
    name: str  # in the history: "mqtt", "publish 1", "publish 2", "post 1" and so on
    digest: str  # in an order: it changes with what the action does, and not with its place
    action: Action | None


class Outputs(NamedTuple):
    """Apart by how they go, since the broker can be away while a webhook's server is not."""

    by_broker: dict[str, Output]  # by digest
    by_hooks: dict[str, Output]

    def all(self) -> list[Output]:
        return [*self.by_broker.values(), *self.by_hooks.values()]


OWN_TOPIC = Output("mqtt", "mqtt", None)


def outputs_of(actions: Iterable[Action]) -> Outputs:
    outputs = Outputs({OWN_TOPIC.digest: OWN_TOPIC}, {})
    kinds, twins = Counter[str](), Counter[str]()
    for action in actions:
        kinds[kind := type(action).__name__.lower()] += 1
        digest = _digest(action, twins)
        way = outputs.by_broker if isinstance(action, Publish) else outputs.by_hooks
        way[digest] = Output(f"{kind} {kinds[kind]}", digest, action)
    return outputs


def _digest(action: Action, twins: Counter[str]) -> str:
    """What names an action in an order. The ledger stores it, so it must never change."""
    manner: object = isinstance(action, Publish) and action.retain
    if isinstance(action, Post):
        manner = [name for name, _ in action.headers]
    twins[words := repr([type(action).__name__, *map(str, action.templates), manner])] += 1
    return hashlib.blake2s(f"{words} {twins[words]}".encode(), digest_size=4).hexdigest()

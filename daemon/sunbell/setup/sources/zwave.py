"""Z-Wave JS UI's retained values, for a gateway that retains no Home Assistant discovery."""

from collections.abc import Iterator, Sequence

from sunbell.makes.zwave import BASE_TOPIC
from sunbell.setup.found import Found, Heard
from sunbell.setup.payloads import base_topic, literal, matching

_BINARY_SWITCH, _MULTILEVEL_SWITCH = "37", "38"
FILTERS: tuple[str, ...] = (
    *(f"{prefix}/_CLIENTS/+/status" for prefix in ("+", "+/+")),
    *(
        f"{'+/' * depth}{command_class}/+/currentValue"
        for depth in (2, 3, 4)  # one or two levels of prefix, perhaps a location, and a name
        for command_class in (_BINARY_SWITCH, _MULTILEVEL_SWITCH)
    ),
)
# Discovery that is on and not retained leaves nothing on the broker, so it looks as if it were off.
_EITHER = (
    "it may be a dimmer or a cover; in Z-Wave JS UI, switch on both MQTT discovery and "
    "Retained discovery (hassDiscovery and retainedDiscovery)"
)
_SLATS = (
    "it is taken for the slats of the blind on channel 1, which turns them by its tilt; "
    "if it is a second motor, add it with channel = 2"
)


def prefixes_in(heard: Heard) -> list[str]:
    """The prefix of each gateway on the broker and the default one, the longest first."""
    found = {match[1] for match, _ in matching(heard, "(.+)/_CLIENTS/[^/]+/status")}
    return sorted(found | {BASE_TOPIC}, reverse=True)


def node_keys(path: str, prefixes: Sequence[str]) -> dict[str, object] | None:
    """The settings for a node, from the levels of its topics that come before a command class."""
    for prefix in prefixes:
        if path.startswith(f"{prefix}/"):
            node = literal(path.removeprefix(f"{prefix}/"))
            return {"zwave": node, **base_topic(prefix, BASE_TOPIC)}
    return None


def find(heard: Heard) -> Iterator[Found]:
    values = [match for match, _ in matching(heard, r"(.+)/(3[78])/(\d{1,3})/currentValue")]
    prefixes = prefixes_in(heard)
    # A shutter has a binary switch too, which runs its motor.
    with_levels = {value[1] for value in values if value[2] == _MULTILEVEL_SWITCH}
    for path in sorted(with_levels):
        if keys := node_keys(path, prefixes):
            yield Found(str(keys["zwave"]), "device", keys, _EITHER)
    for path, _, endpoint in (value.groups() for value in values):
        if path not in with_levels and (keys := node_keys(path, prefixes)):
            label = str(keys["zwave"]) + ("" if endpoint == "0" else f" {endpoint}")
            yield Found(label, "switch", keys | {"channel": int(endpoint)})


def unless_slats(found: Found, announced: Sequence[Found]) -> Found:
    """The same, with a reason if it is a level on endpoint 2 of a node with a blind on endpoint 1.

    The gateway announces a venetian blind's slats just as it does a second motor.
    """
    node = found.keys.get("zwave")
    if node is None or found.keys.get("channel") != 2 or found.kind not in ("blind", "light"):
        return found
    first = {**found.keys, "channel": 1}
    has_blind = any(other.kind == "blind" and other.keys == first for other in announced)
    return found._replace(reason=_SLATS) if has_blind else found

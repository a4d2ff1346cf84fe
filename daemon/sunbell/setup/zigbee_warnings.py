"""Where the settings, or the sensors on offer, do not fit the Zigbee2MQTT that is on the broker.

Each warning is a sentence that says where, what and the fix.
"""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from typing import NamedTuple

from sunbell.makes.makes import base_topics_of
from sunbell.makes.zigbee2mqtt import BASE_TOPIC
from sunbell.settings.actions import Publish
from sunbell.settings.conditions import Condition
from sunbell.settings.fit.conditions import readings_in
from sunbell.settings.load.warnings import first_few
from sunbell.settings.model import Settings
from sunbell.settings.values.names import applies_at, dotted
from sunbell.settings.values.templates import Template
from sunbell.settings.wiring import Wiring
from sunbell.setup.found import CONDITION, Found
from sunbell.setup.zigbee_bridge import ZigbeeBridge
from sunbell.text import visible

_NOT_VALUES = {"set", "get", "availability", "action"}  # topics under a device, with any output
_MOST_GUESSES = 20  # of a base topic, from those of sensors; each takes the broker a moment
_NO_JSON = (
    "Zigbee2MQTT's output is attribute, so it sends none of the JSON that sunbell reads; "
    "under advanced in its settings, set output: json or attribute_and_json"
)


class DeviceUse(NamedTuple):
    """A place in the settings that names something of Zigbee2MQTT's."""

    key: str
    path: str  # the topic, without Zigbee2MQTT's base
    is_name: bool = False  # the path must be a whole name, with no levels after it
    is_read: bool = False
    test: Condition | None = None
    protection: str | None = None  # one that depends on the test
    needs_timer: bool = False
    base: str | None = None  # where the settings give it; if not, `path` is a whole topic at first


def possible_bases(settings: Settings) -> dict[str, bool]:
    """The base topics that the settings may use, each with whether it is surely Zigbee2MQTT's."""
    certain, guessed = dict[str, bool](), dict[str, bool]()
    for use in _all_uses(settings):
        if use.base or use.path.startswith(f"{BASE_TOPIC}/"):
            certain[use.base or BASE_TOPIC] = True
        if use.is_read and not use.base:
            guessed |= dict.fromkeys(base_topics_of(use.path), False)
    guesses = [base for base in guessed if base not in certain][:_MOST_GUESSES]
    return certain | dict.fromkeys(guesses, False)


def zigbee_uses(
    settings: Settings, base: str = BASE_TOPIC, all_bases: Collection[str] = ()
) -> list[DeviceUse]:
    """Every use of one bridge, but for its own topics and those that name no one device."""
    nested = tuple(f"{other}/" for other in all_bases if other.startswith(f"{base}/"))
    uses = [
        use if use.base else use._replace(path=use.path.removeprefix(f"{base}/"))
        for use in _all_uses(settings)
        if use.base == base
        or (not use.base and use.path.startswith(f"{base}/") and not use.path.startswith(nested))
    ]
    return [use for use in uses if not use.path.startswith("bridge/") and "+" not in use.path]


def warnings_for_uses(uses: list[DeviceUse], bridge: ZigbeeBridge) -> Iterator[str]:
    """For `check`."""
    if bridge.output == "attribute" and any(
        use.is_read and use.path in bridge.names for use in uses
    ):
        yield _NO_JSON
    for check in (_unknown_names, _values_without_a_topic, _sensors_not_retained, _lost_timers):
        yield from map(visible, first_few(check(uses, bridge)))


def warnings_for_offers(offered: Iterable[Found], bridge: ZigbeeBridge) -> Iterator[str]:
    """For `discover`. Doors, rain and wind are what protections are made of."""
    if bridge.output == "attribute":
        yield _NO_JSON
    names_by_change: dict[str, set[str]] = {}
    for found in offered:
        topic = str(found.keys.get("topic"))
        guards = "equals" in found.keys or found.has_blank or found.label.endswith(" raining")
        name = topic.removeprefix(f"{bridge.base}/")
        is_zigbee = found.kind == CONDITION and name != topic
        if is_zigbee and guards and (change := bridge.how_to_retain(name)):
            names_by_change.setdefault(change, set()).add(name)
    for change, names in names_by_change.items():
        yield visible(
            f"Zigbee2MQTT does not retain the messages of {', '.join(sorted(names))}, so after a "
            f"restart a protection must wait until the sensor speaks; in Zigbee2MQTT, {change}"
        )


def _all_uses(settings: Settings) -> Iterator[DeviceUse]:
    return (use for site in settings.sites for use in _uses_at(site, settings))


def _uses_at(site: str, settings: Settings) -> Iterator[DeviceUse]:
    def paths(topics: Iterable[Template | None], **names: str) -> list[str]:
        names["site"] = site
        return [
            topic.fill(names) for topic in topics if topic and names.keys() >= set(topic.fields)
        ]

    def sensors(
        key: str, conditions: Iterable[Condition], guard: str | None
    ) -> Iterator[DeviceUse]:
        for name, test in readings_in(conditions, settings.conditions):
            location = dotted(("conditions", name)) if name else key
            for path in paths([test.topic]):
                yield DeviceUse(location, path, is_read=True, test=test, protection=guard)

    devices = {
        name: each for name, each in settings.devices.items() if applies_at(each.sites, site)
    }
    for name, device in devices.items():
        key = dotted(("devices", name))
        if device.zigbee2mqtt:
            address = Wiring(device, site, name).address
            base = address.base_topic or BASE_TOPIC
            has_max_on = device.max_on_s is not None and "timer" not in device.lacks
            use = DeviceUse(key, address.name, is_name=True, is_read=True, base=base)
            yield use._replace(needs_timer=has_max_on)
        yield from (DeviceUse(key, path) for path in paths([device.publish], device=name))
        yield from (
            DeviceUse(key, each, is_read=True) for each in paths([device.state_topic], device=name)
        )
    for name, protection in settings.protections.items():
        if not devices.keys().isdisjoint(protection.devices):
            yield from sensors(dotted(("protections", name, "when")), [protection.when], name)
    for name, rule in settings.rules.items():
        if applies_at(rule.sites, site):
            key, actions = dotted(("rules", name)), (*rule.do, *rule.on_begin, *rule.on_end)
            topics = [action.publish for action in actions if isinstance(action, Publish)]
            yield from (DeviceUse(key, path) for path in paths(topics, rule=name))
            yield from sensors(f"{key}.only_if", rule.only_if, None)
    for name, window in settings.sites[site].windows.items():
        if blind := window.blind:
            key = dotted(("sites", site, "windows", name, "blind"))
            yield from sensors(f"{key}.only_if", blind.only_if, None)
            for path in paths([blind.keep_cool.topic] if blind.keep_cool else []):
                yield DeviceUse(f"{key}.keep_cool", path, is_read=True)
    if sunshine := settings.sites[site].sunshine:
        key = dotted(("sites", site, "sunshine"))
        yield from (DeviceUse(key, path, is_read=True) for path in paths([sunshine.topic]))
    # One that nothing uses yet has no `test` here, since nothing is lost if it is not retained.
    for name, condition in settings.conditions.items():
        if condition.topic and not condition.topic.fields:
            key = dotted(("conditions", name))
            yield from (DeviceUse(key, path, is_read=True) for path in paths([condition.topic]))


def _unknown_names(uses: list[DeviceUse], bridge: ZigbeeBridge) -> Iterator[str]:
    keys_by_name: dict[str, dict[str, None]] = {}
    for use in uses if bridge.lists_its_devices else ():
        owner = bridge.owner_of(use.path)
        if owner is None or (use.is_name and owner != use.path):
            name = use.path if use.is_name else _name_in(use.path)
            if use.is_read or name not in bridge.names_by_id:  # it takes orders by address too
                keys_by_name.setdefault(name, {})[use.key] = None
    for name, keys in keys_by_name.items():
        yield (
            f'{", ".join(list(keys)[:3])}: Zigbee2MQTT has no device or group named "{name}"; '
            + _nearest(name, bridge)
        )


def _name_in(path: str) -> str:
    """The part of a topic that is meant for a device's name."""
    first, *others = path.split("/")
    end = next((index for index, level in enumerate(others) if level in _NOT_VALUES), None)
    return "/".join([first, *others[:end]])


def _nearest(name: str, bridge: ZigbeeBridge) -> str:
    if name in bridge.names_by_id:  # a device is named by its address until it is renamed
        return f'it is now "{bridge.names_by_id[name]}"'
    by_folded = {each.casefold(): each for each in sorted(bridge.names - {"Coordinator"})}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.4):
        return f'the nearest is "{by_folded[nearest[0]]}"'
    return "`sunbell discover` lists what it has"


def _values_without_a_topic(uses: list[DeviceUse], bridge: ZigbeeBridge) -> Iterator[str]:
    read = {use.path: use.key for use in uses if use.is_read and not use.is_name}
    for path, key in read.items() if bridge.output == "json" else ():
        if (owner := bridge.owner_of(path)) and owner != path and _is_state(path, owner):
            yield (
                f"{key}: Zigbee2MQTT's output is json, so nothing comes on {bridge.base}/{path}; "
                f"read a field of {bridge.base}/{owner}"
            )


def _is_state(path: str, owner: str) -> bool:
    """Whether the topic holds the device's state, or one value of it."""
    return _NOT_VALUES.isdisjoint(path.removeprefix(owner).split("/"))


def _sensors_not_retained(uses: list[DeviceUse], bridge: ZigbeeBridge) -> Iterator[str]:
    """A measurement soon comes again, but a door speaks only when it moves."""
    warned = set[str]()
    for use in sorted(uses, key=lambda use: use.protection is None):
        name, test = bridge.owner_of(use.path), use.test
        if not (name and test) or name in warned or not _is_state(use.path, name):
            continue
        if test.field == "action":  # a button's press, which must not be replayed
            continue
        if use.protection:
            harm = f"after a restart, protection {use.protection} has no reading until it speaks"
        elif test.equals is not None:
            harm = "a change while sunbell is stopped goes unheard"
        else:
            continue
        if change := bridge.how_to_retain(name):
            warned.add(name)
            yield (
                f'{use.key}: Zigbee2MQTT does not retain the messages of "{name}", so {harm}; '
                f"in Zigbee2MQTT, {change}"
            )


def _lost_timers(uses: list[DeviceUse], bridge: ZigbeeBridge) -> Iterator[str]:
    for use in uses:
        if use.needs_timer and bridge.option(use.path, "transition") not in (None, ""):
            yield (
                f'{use.key}: Zigbee2MQTT has the option transition for "{use.path}", with which a '
                "lamp or dimmer gets no timer, and stays on if sunbell is away; remove that option"
            )

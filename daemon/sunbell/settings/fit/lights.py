"""Whether the curves that lights name exist, and whether a rule's lights can fade."""

from collections.abc import Collection, Iterator, Mapping

from sunbell.errors import suggest
from sunbell.settings.curves import BUILT_IN_CURVES
from sunbell.settings.fit.devices import Devices
from sunbell.settings.groups import GroupSettings, devices_in
from sunbell.settings.limits import is_limit
from sunbell.settings.rules import RuleSettings
from sunbell.settings.values.names import dotted


def light_misfits(
    devices: Devices,
    curves: Collection[str],
    rules: Mapping[str, RuleSettings],
    groups: Mapping[str, GroupSettings | None],
) -> Iterator[str]:
    """A sentence for each mistake."""
    known = dict.fromkeys([*BUILT_IN_CURVES, *curves])
    for name, device in devices.items():
        if device and device.curve is not None and device.curve not in known:
            key = dotted(("devices", name, "curve"))
            yield f"{key}: there is no curve {device.curve!r}; {suggest(device.curve, known)}"
    for name, rule in rules.items():
        if rule.fade_s:
            key = dotted(("rules", name, "fade"))
            yield from (f"{key}: {text}" for text in _fade_misfits(rule, devices, groups))


def _fade_misfits(
    rule: RuleSettings, devices: Devices, groups: Mapping[str, GroupSettings | None]
) -> Iterator[str]:
    sound_groups = {name: group for name, group in groups.items() if group}
    named = {name: devices.get(name) for name in devices_in(tuple(rule.set), sound_groups)}
    lights = {name: each for name, each in named.items() if each and each.kind == "light"}
    if not lights and all(named.values()):  # an unknown device is told of elsewhere
        yield "only a light fades; put one in `set`, or remove fade"
    if rule.set and all(map(is_limit, rule.set.values())):
        yield "a limit does not fade; give a level, as in { brightness = 100 }, or remove fade"
    for name, light in lights.items():
        if obstacle := light.why_not_adjustable:
            yield f"{name} cannot fade: {obstacle}"

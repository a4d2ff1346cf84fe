"""Whether what a scene sets exists, and can do as it is told."""

from collections.abc import Collection, Iterator, Mapping

from sunbell.errors import InputError, suggest
from sunbell.settings.devices import DeviceSettings, parse_state
from sunbell.settings.fit.devices import Devices
from sunbell.settings.fit.groups import disagreements
from sunbell.settings.groups import GroupSettings, shares
from sunbell.settings.limits import is_limit
from sunbell.settings.scenes import SceneSettings
from sunbell.settings.values.names import SWITCH_WORDS, dotted, fold
from sunbell.settings.wiring import Wiring


def scene_misfits(
    scenes: Mapping[str, SceneSettings],
    devices: Devices,
    groups: Mapping[str, GroupSettings | None],
    modes: Collection[str],
) -> Iterator[str]:
    """A sentence for each mistake. The tables are as written, and a faulty entry is None."""
    sound_groups = {name: group for name, group in groups.items() if group}
    for scene_name, scene in scenes.items():
        key = dotted(("scenes", scene_name, "set"))
        for name, value in scene.set.items():
            is_driven = name in devices or name in groups
            if name in modes and is_driven:
                yield f"{key}: {name} is a mode, and a device or a group too; rename one"
            elif name in modes and fold(value) not in SWITCH_WORDS:
                yield f'{key}.{dotted((name,))}: a mode takes "on" or "off"'
            elif not (is_driven or name in modes):
                known = [*devices, *groups, *modes]
                remedy = suggest(name, known) if known else "add it under [devices] or [modes]"
                yield f"{key}: there is no device, group or mode {name!r}; {remedy}"
        values = {name: value for name, value in scene.set.items() if name not in modes}
        yield from disagreements(key, values, sound_groups)
        for name, value, group in shares(values, sound_groups):
            if (device := devices.get(name)) and (lack := _lack(name, device, value)):
                member = f" (for {name}, which is in that group)" if group else ""
                yield f"{key}.{dotted((group or name,))}: {lack}{member}"


def _lack(name: str, device: DeviceSettings, value: object) -> str | None:
    """Why the device cannot take this value as a person's command."""
    if is_limit(value):
        return "a limit needs a time to last for; let the scene set a mode, and a rule the limit"
    if fold(value) == "stop":
        can_stop = device.is_cover and device.make
        return None if can_stop else "only a cover of a known make can be stopped; give a state"
    try:
        if fold(value) != "auto":
            Wiring(device, "site", name).check(parse_state(device.kind, value))
    except InputError as error:
        return str(error)
    return None

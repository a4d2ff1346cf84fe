"""Whether the devices that rules and windows name exist, and can do what is asked of them."""

from collections.abc import Collection, Iterator, Mapping

from sunbell.errors import InputError, suggest
from sunbell.settings.devices import DeviceSettings, DeviceState, unknown_device
from sunbell.settings.limits import furthest_state, is_limit
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.values.names import applies_at, dotted
from sunbell.settings.values.templates import as_json
from sunbell.settings.windows import Blind
from sunbell.settings.wiring import Wiring

# A device with a mistake of its own is None.
Devices = Mapping[str, DeviceSettings | None]


def device_misfits(
    devices: Devices,
    rules: Mapping[str, RuleSettings],
    blinds: Mapping[tuple[str, str], Blind],
    protections: Mapping[str, ProtectionSettings],
    sites: Collection[str],
) -> Iterator[str]:
    """A sentence for each mistake. `blinds` is by site and window."""
    for name, device in devices.items():
        key = dotted(("devices", name))
        if device and (lack := _lack(name, device, device.rest_state)):
            yield f"{key}: {lack}"
        if device and device.sites is None and len(sites) > 1:
            yield f'{key}.sites is missing; with several sites, list them or give "*"'
        for site in (device and device.sites) or ():
            if site != "*" and site not in sites:
                yield f"{key}.sites: there is no site {site!r}; {suggest(site, sites)}"
    for name, rule in rules.items():
        here = [site for site in sites if applies_at(rule.sites, site)] if rule.set else []
        key = dotted(("rules", name, "set"))
        yield from _set_misfits(key, rule.set, devices, here)
        if not rule.is_span and any(map(is_limit, rule.set.values())):
            yield f"{key}: a limit needs a time to last for; give from and until, or only only_if"
    for (site, window), blind in blinds.items():
        key = dotted(("sites", site, "windows", window, "blind", "devices"))
        for name in blind.devices:
            state = {"position": 0} | ({"tilt": 0} if blind.slats else {})
            if name not in devices:
                yield f"{key}: {unknown_device(name, devices)}"
            elif (device := devices[name]) and device.kind != "blind":
                yield f"{key}: {name} is not a blind; move it by a rule, as from {window}.sun_begin"
            elif device and (lack := _absence(name, device, [site]) or _lack(name, device, state)):
                yield f"{key}: {lack}"
    for name, protection in protections.items():
        key = dotted(("protections", name))
        yield from _set_misfits(f"{key}.set", protection.set, devices, [])
        for banned_name in (*protection.no_closing, *protection.no_moving):
            if banned_name not in devices:
                yield f"{key}: {unknown_device(banned_name, devices)}"
            elif (
                banned_name in protection.no_closing
                and (device := devices[banned_name])
                and not device.is_cover
            ):
                yield f"{key}.no_closing: {banned_name} is a {device.kind}; use set or no_moving"


def _set_misfits(
    key: str, values: Mapping[str, object], devices: Devices, sites: Collection[str]
) -> Iterator[str]:
    for name, value in values.items():
        if name not in devices:
            yield f"{key}: {unknown_device(name, devices)}"
        elif device := devices[name]:
            try:
                state = furthest_state(device, value)
                lack = _absence(name, device, sites) or _lack(name, device, state)
            except InputError as error:
                lack = str(error)
            shown = f" = {as_json(value)[:80]}" if isinstance(value, str | int | float) else ""
            if lack:
                yield f"{key}.{dotted((name,))}{shown}: {lack}"


def _absence(name: str, device: DeviceSettings, sites: Collection[str]) -> str | None:
    if sites and not any(applies_at(device.sites, site) for site in sites):
        return f"{name} is at another site; add {next(iter(sites))!r} to its sites"
    return None


def _lack(name: str, device: DeviceSettings, state: DeviceState) -> str | None:
    try:
        Wiring(device, "site", name).check(state)
    except InputError as error:
        return str(error)
    return None

"""The parts of a home, each in a sentence or two, so that an edit can say what it changes."""

from sunbell.control.home import Home, SiteBlind, SiteDevice, SiteProtection, SiteRule
from sunbell.explain.plain.conditions import what_it_takes
from sunbell.explain.plain.events import doings, schedule
from sunbell.explain.plain.names import called, capital, compass, listed, window_called
from sunbell.settings.devices import describe_state
from sunbell.settings.limits import NO_MOVING, describe_limit


def parts_in_words(home: Home) -> dict[object, str]:
    """By a key that outlasts an edit."""
    parts: dict[object, str] = {}
    for key, part in home.by_key.items():
        if isinstance(part, SiteRule):
            does = doings(part, home.devices_of.get(part, []), ())
            title = called(part.name, part.settings.label)
            parts[key] = ". ".join(filter(None, [title, schedule(part), does]))
        elif isinstance(part, SiteBlind):
            parts[key] = _blind(part, home.devices_of.get(part, []))
    for device in home.devices:
        for protection in device.protections:
            parts[device.key, protection.name] = _protection(protection, device)
    for device in home.devices:
        say, kind = device.site.settings.words.say, device.settings.kind
        parts[device.key] = say("plain_part.device", name=_title(device), kind=kind)
        if device.settings.curve:
            parts["curve", device.key] = say("plain_part.curve", name=_title(device))
    return parts


def _title(device: SiteDevice) -> str:
    return called(device.name, device.settings.label)


def _blind(blind: SiteBlind, devices: list[SiteDevice]) -> str:
    code = "glare"
    if blind.cooling:
        code = "thermometer" if blind.cooling.thermometer else "summer"
    words = blind.site.settings.words.say(
        f"plain_part.{code}",
        window=window_called(blind.window.name),
        facing=compass(blind.site.settings.windows[blind.window.name].facing),
        devices=listed([_title(device) for device in devices]),
    )
    return capital(words)


def _protection(protection: SiteProtection, device: SiteDevice) -> str:
    say, limit = device.site.settings.words.say, protection.limit
    if limit and limit.is_ban:
        kept = say("plain_part.still" if limit == NO_MOVING else "plain_part.no_lower")
    else:
        state = describe_limit(limit) if limit else describe_state(protection.state or {})
        kept = say("plain_part.kept", state=state)
    condition = what_it_takes(protection.condition, device.site)
    return say("plain_part.protection", name=_title(device), kept=kept, condition=condition)

"""The page's rooms, rules and sensors: the API's rows, with what a family is told."""

from collections.abc import Iterator
from itertools import groupby, islice

from sunbell.control.devices.claims import strongest_ban
from sunbell.control.devices.protections import decide_protections
from sunbell.control.facts import DeviceFacts
from sunbell.control.home import SiteBlind, SiteDevice, SiteRule
from sunbell.control.orders.states import Progress
from sunbell.explain.plain.conditions import last_word, what_is_so
from sunbell.explain.plain.devices import brief_state, getting_on, held_by, why
from sunbell.explain.plain.events import doings, schedule, title
from sunbell.explain.plain.names import Names, listed, window_called
from sunbell.plan.events import Payload
from sunbell.sensors.site_conditions import NamedCondition, SiteCondition
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.devices import DeviceState
from sunbell.settings.groups import Groups
from sunbell.settings.limits import NO_MOVING
from sunbell.sky.units import DAY_S
from sunbell.trouble.cases import TroubleKind
from sunbell.web import rows
from sunbell.web.bars import share
from sunbell.web.household import View
from sunbell.web.rooms import rooms_of

_KINDS = ("blind", "awning", "light", "switch")  # in the order of a room
_FAILURES = {TroubleKind.UNRESPONSIVE, TroubleKind.UNPROTECTED, TroubleKind.OBSTRUCTED}
_USUAL_KELVIN = (2000, 6500)  # a lamp that has not said its range is offered no more than this
# The live card has these, with its margins for the eyes.
_ON_THE_CARD = ("eclipse_cue", "solar_eclipse_central_begin", "solar_eclipse_central_end")
_MOST_COMING, _MOST_NAMED = 8, 3
_SOON_S = 2 * DAY_S  # a condition says nothing of an edge that is further off


def rooms(view: View, groups: Groups, names: Names) -> Iterator[Payload]:
    by_name = {row["name"]: row for row in view.payload["devices"]}
    for room in rooms_of(view.ahead.home.devices, groups):
        devices = [_device(device, by_name[device.name], view, names) for device in room.devices]
        by_kind = {kind: [card for card in devices if card["kind"] == kind] for kind in _KINDS}
        yield {
            "group": room.group,
            "title": room.title,
            "by_kind": {kind: members for kind, members in by_kind.items() if members},
            "has_a_hand": any(card["has_a_hand"] for card in devices),
        }


def _device(device: SiteDevice, row: Payload, view: View, names: Names) -> Payload:
    settings, present = device.settings, view.present
    past = [each for each in view.forecast.evaluations[device.key] if each.time <= present.now]
    winner = past[-1].decision.winner if past else None
    ban, shown = strongest_ban(decide_protections(device, present, None).bans), _where_it_is(row)
    if ban and ban.ban != NO_MOVING and share(shown) == 1:
        ban = None  # it has nowhere further to close
    kinds = {case["kind"] for case in view.payload["trouble"] if case["subject"] == device.name}
    progress = view.progress.get(device.key) if row["status"] == "pending" else None
    if kinds & _FAILURES and progress in (Progress.WAITING, Progress.SENT):
        progress = Progress.RETRYING  # a restart begins its tries afresh, but mends nothing
    taken = present.facts.devices.get(device.key, DeviceFacts()).taken
    return row | {
        "progress": progress and row["wanted"] and getting_on(progress, row["wanted"], device.site),
        "is_failing": progress in (Progress.UNANSWERED, Progress.RETRYING),
        "has_a_hand": row["by"] == "hand" or bool(taken),
        "follows_its_curve": bool(settings.curve) and not taken,
        "title": names.of("device", device.name),
        "shown": shown,
        "why": why(row, winner, device, present, names),
        "held": ban and held_by(str(ban.source), device, present),
        "curve": settings.curve,
        "can_stop": settings.is_cover and device.wiring.make is not None,
        "sliders": list(_sliders(device, shown)),
    }


def _where_it_is(row: Payload) -> DeviceState:
    """By its own word. Once it has confirmed, what was wanted is the rounder number."""
    reported, wanted = row["reported"] or {}, row["wanted"] or {}
    if row["status"] == "confirmed":
        return {**reported, **wanted}
    # One that never reports is taken to be where it was sent.
    return reported or (wanted if row["status"] == "unconfirmed" else {})


def _sliders(device: SiteDevice, state: DeviceState) -> Iterator[Payload]:
    """One for each level that it has."""
    settings, ranges = device.settings, dict[str, tuple[int, int]]()
    if settings.is_cover and settings.has_position:
        ranges = {device.profile.main_level: (0, 100)}
    elif settings.kind == "light" and not settings.invert:
        ranges = dict(settings.light_ranges)
        if settings.make is None:
            used = settings.payload.fields if settings.payload else ()
            ranges = {name: ends for name, ends in ranges.items() if name in used}
        if "kelvin" in ranges and "kelvin_range" not in settings.model_fields_set:
            (least, most), (warmest, coldest) = ranges["kelvin"], _USUAL_KELVIN
            ranges["kelvin"] = max(least, warmest), min(most, coldest)
    for level, (least, most) in ranges.items():
        slider = {"level": level, "least": least, "most": most, "value": state.get(level)}
        # A colour can only be sent with an "on".
        yield slider | {"is_idle": level == "kelvin" and not state.get("on")}


def rules(view: View) -> Iterator[Payload]:
    home, present = view.ahead.home, view.present
    parts = (part for part in home.by_key.values() if isinstance(part, SiteRule))
    for rule, row in zip(parts, view.payload["rules"], strict=True):
        is_far_off = row["next"] and row["next"]["timestamp"] > present.now + _SOON_S
        is_in_its_times = row["next"] is None or row["next"]["edge"] == "end"
        hindrance = None
        if rule.condition and not row["met"] and (is_in_its_times or not is_far_off):
            hindrance = what_is_so(rule.condition, rule.site, present)
        yield row | {
            "plain_when": schedule(rule),
            "does": doings(rule, home.devices_of.get(rule, []), view.actions.get(rule.name, [])),
            "hindrance": hindrance,
            "next": None if hindrance and is_in_its_times else row["next"],
        }


def coming(view: View, names: Names) -> list[Payload]:
    """What comes next. Devices that move together share a row, and the sky has what is left."""
    ahead = (each for each in view.forecast.events if each.timestamp > view.present.now)
    events = [each.payload() for each in ahead if each.event_type not in _ON_THE_CARD]
    moves = [event for event in events if "device" in event]
    found = []
    for (_, state), alike in groupby(
        moves, lambda move: (move["time"], brief_state(move["state"]))
    ):
        together = list(alike)
        titles = [names.of("device", move["device"]) for move in together]
        found.append(together[0] | {"title": f"{listed(titles, _MOST_NAMED)}: {state}"})
    # A rule that sets devices is shown by their moves.
    setting = {rule.name for rule in view.ahead.site[0].rules if rule.settings.set}
    others = [
        event | {"title": title(event, names)}
        for event in events
        if "device" not in event and event.get("rule") not in setting
    ]
    found += [event for event in others if "rule" in event]
    found.sort(key=lambda event: event["timestamp"])
    found += [event for event in others if "rule" not in event]
    return sorted(islice(found, _MOST_COMING), key=lambda event: event["timestamp"])


def sensors(view: View) -> Iterator[Payload]:
    listed_conditions = rows.listed_conditions(view.ahead.home)
    for named, row in zip(listed_conditions, view.payload["conditions"], strict=True):
        condition, site = named.condition, named.site
        word = condition.source and last_word(condition, site, view.present)
        yield row | {"so": what_is_so(condition, site, view.present), "last_word": word}


def gauges(view: View) -> Iterator[Payload]:
    """The sensors that no condition names: the site's `sunshine`, and each room's thermometer."""
    site, found = view.ahead.site[0], dict[object, tuple[str, SiteCondition]]()
    for part in view.ahead.home.by_key.values():
        if isinstance(part, NamedCondition) and isinstance(part.condition.test, SunnyTest):
            if site.settings.sunshine:
                name = f"Sunshine, in {site.settings.sunshine.unit}"
                found.setdefault(part.condition.source, (name, part.condition))
        elif isinstance(part, SiteBlind) and part.cooling and (room := part.cooling.thermometer):
            name = site.settings.words.say(
                "heat.thermometer", window=window_called(part.window.name)
            )
            found.setdefault(room.source, (name, room))
    for name, condition in found.values():
        yield {"title": name, "last_word": last_word(condition, site, view.present)}

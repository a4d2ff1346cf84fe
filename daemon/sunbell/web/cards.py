"""The page's rooms, rules, sensors and history: the API's rows, with what a family is told."""

from collections.abc import Iterator

from sunbell.control.devices.claims import strongest_ban
from sunbell.control.devices.protections import decide_protections
from sunbell.control.home import SiteDevice, SiteRule
from sunbell.explain.history import LATE_S
from sunbell.explain.plain.conditions import what_is_so
from sunbell.explain.plain.devices import held_by, why
from sunbell.explain.plain.events import history_outcome, history_title, schedule
from sunbell.explain.plain.names import Names
from sunbell.plan.events import Payload
from sunbell.settings.devices import DeviceState
from sunbell.settings.groups import Groups
from sunbell.settings.language import Language
from sunbell.settings.limits import NO_MOVING
from sunbell.trouble.cases import TroubleKind
from sunbell.web import rows
from sunbell.web.bars import share
from sunbell.web.household import View
from sunbell.web.rooms import rooms_of

_KINDS = ("blind", "awning", "light", "switch")  # in the order of a room
_FAILURES = {TroubleKind.UNRESPONSIVE, TroubleKind.UNPROTECTED, TroubleKind.OBSTRUCTED}
_USUAL_KELVIN = (2000, 6500)  # a lamp that has not said its range is offered no more than this
_HISTORY_ROWS = 12
_BUILT_IN_OUTPUTS = ("mqtt", "device", "page", "")  # the others are a rule's actions


def rooms(view: View, groups: Groups, names: Names) -> Iterator[Payload]:
    by_name = {row["name"]: row for row in view.payload["devices"]}
    for room in rooms_of(view.ahead.home.devices, groups):
        devices = [_device(device, by_name[device.name], view, names) for device in room.devices]
        by_kind = {kind: [card for card in devices if card["kind"] == kind] for kind in _KINDS}
        yield {
            "group": room.group,
            "title": room.title,
            "by_kind": {kind: members for kind, members in by_kind.items() if members},
            "has_a_hand": any(card["by"] == "hand" for card in devices),
        }


def _device(device: SiteDevice, row: Payload, view: View, names: Names) -> Payload:
    settings, present = device.settings, view.present
    past = [look for look in view.forecast.evaluations[device.key] if look.time <= present.now]
    winner = past[-1].decision.winner if past else None
    ban, shown = strongest_ban(decide_protections(device, present, None).bans), _where_it_is(row)
    if ban and ban.ban != NO_MOVING and share(shown) == 1:
        ban = None  # it has nowhere further to close
    kinds = {case["kind"] for case in view.payload["trouble"] if case["subject"] == device.name}
    return row | {
        # A restart begins its tries afresh, but the trouble stands until it has been mended.
        "has_failed": bool(kinds & _FAILURES),
        "title": names.of("device", device.name),
        "shown": shown,
        "why": why(row, winner, device, present, names),
        "held": ban and held_by(str(ban.source), device, present),
        "curve": settings.curve,
        "can_stop": settings.is_cover and device.wiring.make is not None,
        "sliders": list(_sliders(device, {**(row["reported"] or {}), **(row["wanted"] or {})})),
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
        if settings.make is None:  # the page is not given its payload, so it goes by what is set
            used = set(state).union(*(named for _, named in device.rules))
            ranges = {name: ends for name, ends in ranges.items() if name in used}
        if "kelvin" in ranges and "kelvin_range" not in settings.model_fields_set:
            (least, most), (warmest, coldest) = ranges["kelvin"], _USUAL_KELVIN
            ranges["kelvin"] = max(least, warmest), min(most, coldest)
    for level, (least, most) in ranges.items():
        yield {"level": level, "least": least, "most": most, "value": state.get(level)}


def rules(view: View) -> Iterator[Payload]:
    parts = (part for part in view.ahead.home.by_key.values() if isinstance(part, SiteRule))
    for rule, row in zip(parts, view.payload["rules"], strict=True):
        so = rule.condition and what_is_so(rule.condition, rule.site, view.present)
        yield row | {"plain_when": schedule(rule), "so": so}


def sensors(view: View) -> Iterator[Payload]:
    listed = rows.listed_conditions(view.ahead.home)
    for named, row in zip(listed, view.payload["conditions"], strict=True):
        yield row | {"so": what_is_so(named.condition, named.site, view.present)}


def history(view: View, names: Names, language: Language) -> Iterator[Payload]:
    with_entries = zip(view.payload["history"], view.history, strict=True)
    for row in _worth_showing([row | {"asked": entry.asked} for row, entry in with_entries]):
        title, result = history_title(row, names, language), history_outcome(row, language)
        yield row | {"title": title, "result": result}


def _worth_showing(history: list[Payload]) -> list[Payload]:
    """The latest rows of history, and any older ones that went wrong, newest first."""
    shown: list[Payload] = []
    # What a device has said of a move outweighs what the broker has said of its tries.
    told = {row["id"] for row in history if row["output"] == "device"}
    for row in sorted(history, key=lambda row: row["timestamp"], reverse=True):
        is_told = "/".join(row["id"].split("/")[:4]) in told
        if is_told and row["output"] != "device" and row["outcome"] != "failed":
            continue
        is_on_its_way = row["output"] == "device" and row["outcome"] == "unconfirmed"
        is_fine = row["outcome"] in ("delivered", "withheld") or is_on_its_way
        wrong = not is_fine or (row["late"] or 0) > LATE_S
        if shown and (shown[-1]["id"], shown[-1]["outcome"]) == (row["id"], row["outcome"]):
            shown[-1]["wrong"] |= wrong  # another output of the same event would read the same
        elif wrong or (row["output"] in _BUILT_IN_OUTPUTS and len(shown) < _HISTORY_ROWS):
            shown.append(row | {"wrong": wrong})
    return shown[: 2 * _HISTORY_ROWS]

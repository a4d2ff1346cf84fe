"""The parts of a site, as the API and the page give them."""

import json
import math
from collections.abc import Callable, Iterator

from sunbell.control.ahead.simulate import Evaluation
from sunbell.control.devices.protections import decide_protections
from sunbell.control.home import Home, SiteDevice, SiteRule
from sunbell.control.present import Present
from sunbell.explain.condition_topic import condition_topic
from sunbell.explain.devices import claim_in_brief, is_a_move, next_move
from sunbell.explain.rules import describe_schedule
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.plan.sites import Scene, Site, Window
from sunbell.sensors.site_conditions import NamedCondition, SiteCondition, SiteMode
from sunbell.settings.groups import Groups
from sunbell.settings.values.names import topic_level
from sunbell.web.ahead import Ahead

Retained = Callable[[str], str | None]  # gives a retained topic, by its name under the prefix
_UNKNOWN_DEVICE = dict.fromkeys(("wanted", "reported", "by", "source", "until", "status"))


def device_row(
    device: SiteDevice, present: Present, evaluations: list[Evaluation], retained: Retained
) -> Payload:
    """Its retained topic, with its names, the protections that forbid, and its next move."""
    shown: Payload = {
        "kind": device.settings.kind,
        **_UNKNOWN_DEVICE,
        "reason": "sunbell is starting",
    }
    shown |= json.loads(retained(device.key) or "{}")
    bans = decide_protections(device, present, None).bans
    moves = (
        next_move(device, evaluation.time, evaluation.order, evaluation.decision)
        for evaluation in evaluations
        if evaluation.order
        and evaluation.time > present.now
        and is_a_move(evaluation.order.state, shown)
    )
    return {
        "name": device.name,
        "level": device.level,
        "label": device.settings.label or device.name,
        **shown,
        "has_slats": device.has_slats,
        "bans": [claim_in_brief(ban, device.site) for ban in bans],
        "next": next(moves, None),
    }


def group_rows(groups: Groups, site: Site) -> Iterator[Payload]:
    """The groups that have a device at this site, each with the names of those."""
    here = {device.name for device in site.devices}
    for name, group in groups.items():
        if devices := [member for member in group.devices if member in here]:
            yield {"name": name, "label": group.label or name, "devices": devices}


def scene_row(scene: Scene) -> Payload:
    return {"name": scene.name, "level": scene.level, "label": scene.settings.label or scene.name}


def mode_row(mode: SiteMode, present: Present) -> Payload:
    state = present.mode(mode)
    return {
        "name": mode.name,
        "level": topic_level(mode.name),
        "label": mode.settings.label or mode.name,
        "on": state.is_on,
        "lasts": mode.settings.lasts_s,
        "until": iso(state.until, mode.site.zone) if math.isfinite(state.until) else None,
    }


def condition_rows(home: Home, present: Present) -> Iterator[Payload]:
    for named in listed_conditions(home):
        payload, condition = condition_topic(named, present)[0] or {}, named.condition
        reading = present.reading(condition.source) if condition.source else None
        yield {
            "name": condition.name,
            "label": named.site.conditions[condition.name].label if condition.name else None,
            "when": str(condition.settings),
            "field": condition.source and condition.source.field,
            **payload,
            "age": round(present.now - reading.heard_at) if reading else None,
            "is_reading": condition.source is not None,
            "protects": named.protects,
        }


def listed_conditions(home: Home) -> list[NamedCondition]:
    """The named conditions, and then each test that is written in place."""
    named = [part for part in home.by_key.values() if isinstance(part, NamedCondition)]
    named = [part for part in named if not part.window]  # those are shown with their windows
    return list({str(part.condition): part for part in [*named, *_unnamed(home)]}.values())


def _unnamed(home: Home) -> Iterator[NamedCondition]:
    def leaves(condition: SiteCondition) -> Iterator[SiteCondition]:
        if condition.name is None:
            yield from [condition] if condition.source else ()
            for part in condition.parts:
                yield from leaves(part)

    for part in home.by_key.values():
        if isinstance(part, SiteDevice):
            for guard in part.protections:
                yield from (NamedCondition("", part.site, c, True) for c in leaves(guard.condition))
        elif part.condition:
            yield from (NamedCondition("", part.site, c, False) for c in leaves(part.condition))


def rule_row(rule: SiteRule, ahead: Ahead, present: Present, retained: Retained) -> Payload:
    now, skip, zone = present.now, rule.site.skips.get(rule.rule), rule.site.zone
    edge, opening = ahead.next_edge_this_year(rule, now), ahead.next_edge(rule, now, opening=True)
    return {
        "name": rule.name,
        "level": rule.rule.level,
        "label": rule.settings.label or rule.name,
        "when": describe_schedule(rule.rule),
        "enabled": _switch(retained(f"{rule.key}/enabled")),
        "active": _switch(retained(f"{rule.key}/active")),
        "met": present.answer(rule).met,
        "next": edge and edge.payload(),
        "skipped": iso(skip.begin, zone) if skip and skip.end > now else None,
        "can_skip": opening and iso(opening.timestamp, zone),
    }


def window_row(window: Window, site: Site, retained: Retained) -> Payload:
    key, blind = window.key_at(site.level), window.settings.blind
    row: Payload = {"name": window.name, "enabled": _switch(retained(f"{key}/enabled"))}
    row |= json.loads(retained(key) or "{}")
    return row | {"devices": list(blind.devices) if blind else [], "open": row.get("position")}


def _switch(payload: str | None) -> bool | None:
    return {"ON": True, "OFF": False}.get(payload or "")

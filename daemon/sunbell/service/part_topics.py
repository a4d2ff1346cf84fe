"""Keeps the retained topics of rules, blinds, modes and conditions up to date."""

import math

from sunbell.control.home import Home, Part, SiteBlind, SiteRule
from sunbell.control.orders.states import By
from sunbell.control.present import Present
from sunbell.explain.condition_topic import condition_topic, sunny_fields
from sunbell.links.retained_topics import RetainedTopics
from sunbell.plan.events import Payload
from sunbell.sensors.site_conditions import NamedCondition, SiteMode
from sunbell.settings.values.templates import as_json


def show_part(part: Part, home: Home, present: Present, topics: RetainedTopics) -> float:
    """Set the part's topics, and give when they may change with nothing heard."""
    until = math.inf
    if isinstance(part, SiteRule | SiteBlind):
        topics.show(f"{part.key}/enabled", _on_or_off(present.is_switched_on(part)))
    match part:
        case SiteRule():
            if part.settings.is_span:
                order = present.facts.orders.get(part.key)
                topics.show(f"{part.key}/active", _on_or_off(order and order.state == "begin"))
            skips = part.key in present.facts.skips
            if skips or part.rule in part.site.skips:  # a fleet is spared a topic for every rule
                topics.show(f"{part.key}/skip_next", _on_or_off(skips))
        case SiteBlind():
            topics.amend(part.key, _blind_fields(part, home, present))
        case NamedCondition(window=window) if window:
            fields, until = sunny_fields(part, present)
            topics.amend(window.key_at(part.site.level), fields)
        case NamedCondition():
            payload, until = condition_topic(part, present)
            if payload:
                topics.show(part.key, as_json(payload))
        case SiteMode():
            state = present.mode(part)
            topics.show(part.key, _on_or_off(state.is_on))
            until = state.until
    return until


def _on_or_off(is_on: object) -> str:
    return "ON" if is_on else "OFF"


def _blind_fields(blind: SiteBlind, home: Home, present: Present) -> Payload:
    """What a window's topic says of its blind. The first of its devices stands for them all."""
    facts = [present.facts.devices[device.key] for device in home.devices_of[blind]]
    return {
        "position": facts[0].wanted.state["position"] if facts[0].wanted else None,
        "paused": any(each.wanted.by is By.HAND if each.wanted else each.hand for each in facts),
    }

"""The entities and device triggers of a site. Their keys become ids, and must never change."""

from collections.abc import Iterable, Iterator
from typing import Any

from sunbell.links.clock_status import ClockStatus
from sunbell.plan.sites import Device, Rule, Site, Window
from sunbell.plan.topics.state import MOON_PHASES, PHASES
from sunbell.settings.sunshine import sunny_name
from sunbell.settings.values.names import (
    EVENT_TYPES,
    GROUPS,
    SKYLINE_TYPES,
    WINDOW_TYPES,
    topic_level,
)

Component = dict[str, Any]
Components = Iterator[tuple[str, Component]]

_ECLIPSE_KINDS = {
    "solar": ("partial", "annular", "total"),
    "lunar": ("penumbral", "partial", "total"),
}
_OFTEN_WANTED = (
    *("sunrise", "solar_noon", "sunset", "civil_dawn", "civil_dusk", *SKYLINE_TYPES),
    *("moonrise", "moonset", "full_moon", "golden_hour_begin"),
)
# The first word of these that an event type has gives its icon.
_ICONS = {
    "eclipse": "mdi:moon-waning-crescent",
    "moon": "mdi:weather-night",
    "window": "mdi:window-closed-variant",
    "hour": "mdi:camera",
    "rise": "mdi:weather-sunset-up",
    "dawn": "mdi:weather-sunset-up",
    "set": "mdi:weather-sunset-down",
    "dusk": "mdi:weather-sunset-down",
    "noon": "mdi:white-balance-sunny",
    "midnight": "mdi:weather-night",
    "": "mdi:earth",
}
_SELDOM = {"enabled_by_default": False}
_ANGLE = {
    "unit_of_measurement": "°",
    "state_class": "measurement",
    "suggested_display_precision": 1,
}


def components(prefix: str, site: Site, conditions: Iterable[str]) -> Components:
    conditions = list(conditions)
    base = f"{prefix}/{site.level}"
    yield from _sun(base)
    event_types = [t for t in (*EVENT_TYPES, *WINDOW_TYPES) if t in site.event_types]
    yield from _events(base, [*event_types, *["device"] * bool(site.devices), "trouble"])
    yield "trouble", _trouble(f"{base}/trouble")
    for body in _ECLIPSE_KINDS:
        yield from _eclipse(f"{base}/eclipse", body)
    if not site.event_types.isdisjoint(GROUPS["moon"]):
        yield (
            "moon_phase",
            _sensor(
                "Moon phase",
                f"{base}/state",
                "v.moon_phase",
                **_one_of(MOON_PHASES),
                icon=_ICONS["moon"],
            ),
        )
        yield (
            "moon_illumination",
            _percentage("Moon illumination", f"{base}/state", "v.moon_illumination"),
        )
    for rule in site.rules:
        yield from _rule(f"{base}/rule/{rule.level}", rule)
    for window in site.windows:
        yield from _window(f"{base}/window/{window.level}", window)
        if (name := sunny_name(window.name)) in conditions and name not in site.conditions:
            conditions.remove(name)
            yield from _sunny(f"{base}/window/{window.level}", window)
    for device in site.devices:
        yield from _device(f"{base}/device/{device.level}", device)
    for name, mode in site.modes.items():
        key = f"mode/{topic_level(name)}"
        yield key, _switch(mode.label or f"Mode {name}", f"{base}/{key}", "mdi:home-switch")
    for scene in site.scenes:
        key, name = f"scene/{scene.level}", scene.settings.label or f"Scene {scene.name}"
        button = {"platform": "button", "name": name, "icon": "mdi:palette"}
        yield key, button | {"command_topic": f"{base}/{key}/set", "payload_press": "ON"}
    for name in conditions:
        level = topic_level(name)
        met = "None if v.met is none else 'ON' if v.met else 'OFF'"
        label = site.conditions[name].label or f"Condition {name}"
        sensor = _sensor(label, f"{base}/condition/{level}", met, icon="mdi:gauge")
        yield f"condition/{level}", sensor | {"platform": "binary_sensor"}
    clock = {"platform": "sensor", "name": "Clock", "state_topic": f"{prefix}/clock"}
    # To Home Assistant the state "unknown" is the lack of one, which it reads from "None".
    yield (
        "clock",
        clock
        | _one_of(status for status in ClockStatus if status is not ClockStatus.UNKNOWN)
        | {
            "value_template": "{{ None if value in ('', 'unknown') else value }}",
            "entity_category": "diagnostic",
            "icon": "mdi:clock-check-outline",
        },
    )


def _sun(base: str) -> Components:
    state = f"{base}/state"
    yield (
        "elevation",
        _sensor("Sun elevation", state, "v.elevation", **_ANGLE, icon="mdi:sun-angle"),
    )
    yield "azimuth", _sensor("Sun azimuth", state, "v.azimuth", **_ANGLE, icon="mdi:sun-compass")
    yield (
        "phase",
        _sensor("Phase", state, "v.phase", **_one_of(PHASES), icon="mdi:theme-light-dark"),
    )
    yield "is_day", _flag("Daylight", state, "v.is_day", device_class="light")
    hours = {
        "device_class": "duration",
        "unit_of_measurement": "h",
        "suggested_display_precision": 2,
    }
    yield (
        "day_length",
        _sensor("Day length", f"{base}/today", "(v.day_length / 3600) | round(4)", **hours),
    )
    seconds = {"device_class": "duration", "unit_of_measurement": "s", "icon": "mdi:sun-clock"}
    yield (
        "equation_of_time",
        _sensor("Equation of time", state, "v.equation_of_time", **seconds, **_SELDOM),
    )


def _events(base: str, event_types: list[str]) -> Components:
    event = {"platform": "event", "name": "Event", "icon": "mdi:bell-ring"}
    yield "event", event | {"state_topic": f"{base}/event/+", "event_types": event_types}
    for name in event_types:
        topic = f"{base}/event/{name}"
        yield f"on_{name}", _trigger(topic, "event", name)
        if name == "solar_eclipse_central_begin":
            yield "on_totality_begins", _trigger(topic, "event", "totality_begins", "kind", "total")
        if name == "solar_eclipse_central_end":
            yield "on_totality_ends", _trigger(topic, "event", "totality_ends", "kind", "total")
        if name not in ("device", "trouble", "eclipse_alert", "eclipse_cue"):
            yield (
                f"next_{name}",
                _sensor(
                    f"Next {name.replace('_', ' ')}",
                    f"{base}/next",
                    f"v.get('{name}')",
                    device_class="timestamp",
                    icon=next(icon for word, icon in _ICONS.items() if word in name),
                    enabled_by_default=name in _OFTEN_WANTED,
                ),
            )


def _trouble(topic: str) -> Component:
    """The topic is a list, and attributes must be an object."""
    entries = "{% set v = value_json | default(None) %}"
    return {
        "platform": "binary_sensor",
        "name": "Trouble",
        "device_class": "problem",
        "state_topic": topic,
        "value_template": entries + "{{ None if v is none else 'ON' if v else 'OFF' }}",
        "json_attributes_topic": topic,
        "json_attributes_template": entries + "{{ {'trouble': v or []} | tojson }}",
    }


def _eclipse(topic: str, body: str) -> Components:
    key, name, icon = f"{body}_eclipse", f"{body.title()} eclipse", _ICONS["eclipse"]
    eclipse = f"v.{body}"
    yield (
        f"next_{key}",
        _sensor(
            f"Next {body} eclipse",
            topic,
            f"{eclipse} and {eclipse}.seen.begin.time",
            device_class="timestamp",
            icon=icon,
        ),
    )
    kinds = _one_of(_ECLIPSE_KINDS[body])
    yield (
        f"{key}_kind",
        _sensor(f"{name} kind", topic, f"{eclipse} and {eclipse}.kind", **kinds, icon=icon),
    )
    yield (
        f"{key}_magnitude",
        _sensor(
            f"{name} magnitude",
            topic,
            f"{eclipse} and {eclipse}.magnitude",
            suggested_display_precision=3,
            icon=icon,
        ),
    )
    yield (
        f"{key}_in_progress",
        _flag(
            f"{name} in progress",
            topic,
            f"{eclipse} and {eclipse}.in_progress",
            device_class="running",
        ),
    )
    yield (
        f"{key}_obscuration",
        _percentage(f"{name} obscuration", topic, f"({eclipse}.obscuration if {eclipse} else 0)")
        | {"enabled_by_default": body == "solar"},
    )


def _rule(topic: str, rule: Rule) -> Components:
    key, name = f"rule/{rule.level}", rule.settings.label or f"Rule {rule.name}"
    yield key, _switch(name, f"{topic}/enabled", "mdi:calendar-clock")
    for edge in rule.settings.edges:
        happens = {"at": "fires", "begin": "begins", "end": "ends"}[edge]
        yield f"{key}/on_{edge}", _trigger(topic, "rule", f"{rule.name} {happens}", "edge", edge)
    if rule.settings.is_span:
        yield (
            f"{key}/active",
            {
                "platform": "binary_sensor",
                "name": f"{name} active",
                "state_topic": f"{topic}/active",
                "value_template": "{{ value or None }}",
                "device_class": "running",
            },
        )


def _window(topic: str, window: Window) -> Components:
    key, name = f"window/{window.level}", f"Window {window.name}"
    yield f"{key}/sunlit", _flag(f"{name} sunlit", topic, "v.sunlit", device_class="light")
    yield (
        f"{key}/incidence",
        _sensor(
            f"{name} incidence", topic, "v.incidence", **_ANGLE, **_SELDOM, icon="mdi:angle-acute"
        ),
    )
    if window.settings.blind:
        yield (
            f"{key}/position",
            _sensor(
                f"{name} position", topic, "v.position", unit_of_measurement="%", icon="mdi:blinds"
            ),
        )
        yield (
            f"{key}/paused",
            _flag(f"{name} paused", topic, "v.paused", icon="mdi:hand-back-right"),
        )
        yield f"{key}/tracking", _switch(f"{name} tracking", f"{topic}/enabled", "mdi:blinds")


def _sunny(topic: str, window: Window) -> Components:
    key, name = f"window/{window.level}", f"Window {window.name}"
    is_sunny = "None if v.get('sunny') is none else 'ON' if v.sunny else 'OFF'"
    sensor = _sensor(f"{name} sunny", topic, is_sunny, icon="mdi:white-balance-sunny")
    yield f"{key}/sunny", sensor | {"platform": "binary_sensor"}
    light = {"device_class": "irradiance", "unit_of_measurement": "W/m²"}
    yield (
        f"{key}/direct",
        _sensor(
            f"{name} direct Sun", topic, "v.get('direct_w_m2')", state_class="measurement", **light
        ),
    )


def _device(topic: str, device: Device) -> Components:
    """Who decides, and why. The device itself is in Home Assistant by its own integration."""
    key, name = f"device/{device.level}", device.settings.label or device.name
    deciders = _one_of(("protection", "hand", "rule", "sun", "rest"))
    yield (
        f"{key}/by",
        _sensor(f"{name} decided by", topic, "v.by", **deciders, icon="mdi:scale-balance"),
    )
    yield (
        f"{key}/reason",
        _sensor(f"{name} reason", topic, "v.reason[:255]", icon="mdi:comment-question"),
    )
    trouble = "v.status in ('offline', 'unresponsive')"
    yield f"{key}/problem", _flag(f"{name} problem", topic, trouble, device_class="problem")
    button = {"platform": "button", "name": f"{name} auto", "icon": "mdi:refresh-auto"}
    yield f"{key}/auto", button | {"command_topic": f"{topic}/set", "payload_press": "auto"}


def _sensor(name: str, topic: str, expression: str, **more: Any) -> Component:
    """`v` in the expression is the topic's JSON. A topic being cleared has none."""
    template = f"{{% set v = value_json | default(None) %}}{{{{ ({expression}) if v else None }}}}"
    return {
        "platform": "sensor",
        "name": name,
        "state_topic": topic,
        "value_template": template,
        **more,
    }


def _flag(name: str, topic: str, expression: str, **more: Any) -> Component:
    sensor = _sensor(name, topic, f"'ON' if {expression} else 'OFF'", **more)
    return sensor | {"platform": "binary_sensor"}


def _percentage(name: str, topic: str, fraction: str) -> Component:
    return _sensor(
        name,
        topic,
        f"(100 * {fraction}) | round(2)",
        unit_of_measurement="%",
        state_class="measurement",
        icon="mdi:circle-half-full",
    )


def _one_of(options: Iterable[str]) -> Component:
    return {"device_class": "enum", "options": list(options)}


def _switch(name: str, topic: str, icon: str) -> Component:
    topics = {"state_topic": topic, "command_topic": f"{topic}/set"}
    return {"platform": "switch", "name": name, "icon": icon, **topics}


def _trigger(topic: str, kind: str, name: str, field: str = "", equals: str = "") -> Component:
    trigger = {"platform": "device_automation", "automation_type": "trigger", "topic": topic}
    only = {"value_template": f"{{{{ value_json.{field} }}}}", "payload": equals} if field else {}
    return trigger | {"type": kind, "subtype": name, **only}

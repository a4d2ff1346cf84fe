"""Why `keep_cool` has a blind shut or leaves it open, with the room's temperature."""

import math

from sunbell.control.cooling import sense
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By
from sunbell.control.present import Heat, Present
from sunbell.explain.conditions import describe_reason
from sunbell.plan.sites import Site
from sunbell.sensors.heat import counted_c, counted_w_m2, limit_w_m2
from sunbell.settings.conditions import amount_in
from sunbell.settings.keep_cool import CELSIUS, from_celsius

_NOTABLE_ECLIPSE = 0.01  # of the Sun's disc
_NOTABLE_K = 0.3
_WARM_F = 56.0  # too hot for a room in Celsius


def describe_heat(heat: Heat, site: Site) -> str:
    """In full: "the room is 26.1 °C and can take 110 W/m²; there are 540 on the glass"."""
    say, exposure = site.settings.words.say, heat.exposure
    if heat.is_awaited:
        return say("condition.awaited")
    limit, watts = limit_w_m2(heat.state, exposure), counted_w_m2(exposure.light, exposure)
    if exposure.room:
        code = "can_use" if math.isinf(limit) else "can_take"
    else:
        code = "direct_only" if exposure.is_in_season else "not_summer"
    room = _temperature(heat)
    if exposure.room and exposure.room.now_c - counted_c(heat.state, exposure.room) >= _NOTABLE_K:
        counted = _in_degrees(counted_c(heat.state, exposure.room), heat)
        room = say("heat.lately_cold", room=room, counted=counted)
    text = say(
        f"heat.{code}",
        room=room.rstrip(",") if code == "can_use" else room,
        limit=f"{limit:.0f}",
        watts=f"{watts:.0f}",
        cause=_no_temperature(heat, site),
    )
    if watts and exposure.is_in_season and heat.brightness is None:
        text += say("condition.sky_assumed")
    if exposure.light.eclipsed >= _NOTABLE_ECLIPSE:
        text += say("heat.eclipse", percent=f"{100 * exposure.light.eclipsed:.0f}")
    if heat.state.is_shut != (watts > limit):
        text += say("heat.waits" if heat.state.faded_at else "heat.moved_lately")
    return text


def plain_heat(device: SiteDevice, by: str | None, source: str | None, present: Present) -> str:
    """The page's line for a blind that `keep_cool` has shut, or leaves open to a welcome Sun."""
    say = device.site.settings.words.say
    for blind in device.blinds:
        if not (blind.cooling and present.is_switched_on(blind)):
            continue
        heat = sense(blind.cooling, present)
        room, is_shut = _temperature(heat), heat.state.is_shut
        if room and is_shut and (by, source) == (By.SUN, blind.window.name):
            is_welcome = math.isinf(limit_w_m2(heat.state, heat.exposure))
            return say("heat.plain_opens" if is_welcome else "heat.plain_shut", room=room)
        is_cool = heat.exposure.room and heat.exposure.room.now_c < heat.keep_cool.under_c
        if is_cool and not is_shut and by in (None, By.REST) and heat.exposure.light.direct_w_m2:
            return say("heat.plain_open", room=room)
    return ""


def _temperature(heat: Heat) -> str:
    """The room's, in the unit of the settings. Empty if it is not known."""
    return _in_degrees(heat.exposure.room.now_c, heat) if heat.exposure.room else ""


def _in_degrees(degrees_c: float, heat: Heat) -> str:
    unit = heat.keep_cool.unit
    return f"{round(from_celsius(degrees_c, unit), 1):g} °{unit}"


def _no_temperature(heat: Heat, site: Site) -> str:
    """Why the room's temperature is not known. Empty if it is."""
    say, basis = site.settings.words.say, heat.thermometer and heat.thermometer.basis
    if heat.exposure.room:
        return ""
    if not (heat.thermometer and basis):
        return say("heat.no_thermometer")
    degrees = amount_in(basis.reading.value or "") if basis.reading else None
    may_be_fahrenheit = heat.keep_cool.unit == CELSIUS and (degrees or 0) >= _WARM_F
    return describe_reason(heat.thermometer, site) + say("heat.if_fahrenheit") * may_be_fahrenheit

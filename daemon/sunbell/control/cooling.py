"""Applies the law of `keep_cool` to a window: what it goes by now, and when it will next turn."""

import math
from collections.abc import Iterator
from datetime import timedelta

from sunbell.control.home import Cooling
from sunbell.control.present import Answer, Heat, Present
from sunbell.fact_table import FactTable
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.glass_light import CLEAR
from sunbell.sensors.conditions import Judgement, Reading
from sunbell.sensors.heat import STEP_S, Exposure, HeatState, Room, advance, step_of
from sunbell.sensors.thermometer import ThermometerTest
from sunbell.settings.conditions import amount_in

_OVERCAST = 0.3  # the brightness of a sky that `--given` says is not sunny


def sense(cooling: Cooling, present: Present) -> Heat:
    """What the sensors say, with the window's state as it was last advanced."""
    thermometer, sky = (each and present.ask(each) for each in (cooling.thermometer, cooling.sunny))
    room, brightness = _room(cooling, thermometer), _brightness(cooling, sky)
    day = local_time(present.now, cooling.site.zone).date()
    is_in_season = cooling.blind.is_in_dates(day)
    if room is None and not cooling.blind.dates:
        is_in_season &= (4 <= day.month <= 9) == (cooling.site.settings.latitude >= 0)
    held = CLEAR if brightness is None else brightness
    exposure = _exposure(cooling, room, held, is_in_season, present.now)
    state = present.facts.heat.get(cooling.key) or HeatState()
    return Heat(cooling.keep_cool, state, exposure, brightness, thermometer, sky, present.now)


def follow(cooling: Cooling, present: Present, table: FactTable[HeatState]) -> tuple[Heat, bool]:
    """Advance the window's state, and say whether its blind has turned. Only that is written."""
    heat = sense(cooling, present)
    if heat.is_awaited:
        return heat, False
    state = advance(heat.state, heat.exposure, present.now, cooling.blind.interval_s)
    has_turned = state.is_shut != heat.state.is_shut
    table.remember(cooling.key, state, worth_a_write=has_turned)
    return heat._replace(state=state), has_turned


def next_due(cooling: Cooling, heat: Heat, present: Present) -> float:
    """When to advance it again, should nothing be heard."""
    now, zone, state = present.now, cooling.site.zone, heat.state
    midnight = start_of_day(local_time(now, zone).date() + timedelta(1), zone)
    free_at = state.turned_at + cooling.blind.interval_s
    until = min(midnight, heat.until, free_at if free_at > now else math.inf)
    if heat.is_awaited or not (state.is_shut or heat.exposure.is_in_season):
        return until
    steps = _steps(cooling, now, until, by_night_too=state.is_shut)
    is_measured = heat.exposure.room is not None or heat.brightness is not None
    if is_measured and (present.sensing.frozen_at is None or present.sensing.played):
        return next(steps, until)  # new readings would soon spoil a search
    return next((time for time in steps if _state_at(cooling, heat, time) != state), until)


def shuts_by(cooling: Cooling, heat: Heat, last: float) -> bool:
    """Whether it is shut now or at some time up to `last`, if the sky and the room stay so."""
    steps = _steps(cooling, heat.at, last, by_night_too=False)
    return heat.state.is_shut or any(_state_at(cooling, heat, time).is_shut for time in steps)


def _steps(cooling: Cooling, after: float, until: float, by_night_too: bool) -> Iterator[float]:
    time = step_of(after)
    while (time := time + STEP_S) < until:
        if by_night_too or cooling.light.is_day(time + STEP_S / 2):
            yield time


def _state_at(cooling: Cooling, heat: Heat, time: float) -> HeatState:
    held, now = CLEAR if heat.brightness is None else heat.brightness, heat.exposure
    exposure = _exposure(cooling, now.room, held, now.is_in_season, time)
    return advance(heat.state, exposure, time, cooling.blind.interval_s)


def _exposure(
    cooling: Cooling, room: Room | None, brightness: float, is_in_season: bool, time: float
) -> Exposure:
    middle = step_of(time) + STEP_S / 2
    clear_light = cooling.light.at(middle, CLEAR)
    light = clear_light if brightness == CLEAR else cooling.light.at(middle, brightness)
    return Exposure(light, clear_light, room, is_in_season)


def _room(cooling: Cooling, thermometer: Answer | None) -> Room | None:
    test, reading = cooling.thermometer and cooling.thermometer.test, _known_reading(thermometer)
    room_c = test.room_c(reading) if reading and isinstance(test, ThermometerTest) else None
    if reading is None or room_c is None:
        return None
    return Room(room_c, reading.heard_at, cooling.keep_cool.under_c)


def _brightness(cooling: Cooling, sky: Answer | None) -> float | None:
    """The sky's brightness by the site's `sunshine`; None if that does not say."""
    if sky and sky.basis and sky.basis.judgement is False:
        return _OVERCAST
    sensor, reading = cooling.site.settings.sunshine, _known_reading(sky)
    if sensor and reading and (amount := amount_in(reading.value or "")) is not None:
        return cooling.light.brightness(amount * sensor.w_m2_a_unit, reading.heard_at)
    return None


def _known_reading(answer: Answer | None) -> Reading | None:
    basis = answer.basis if answer else None
    is_known = basis and isinstance(basis.judgement, Judgement) and basis.judgement.is_known
    return basis.reading if basis and is_known else None

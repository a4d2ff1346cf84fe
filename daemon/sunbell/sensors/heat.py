"""The law of `keep_cool`: all the light on the glass, against what the room can take.

The model is a threshold of irradiance that slides with the room's temperature. A room that is too
warm can take only the light of a dull day. For each degree less it can take more, and well below
its `under` it can use all the Sun there is. With no thermometer only direct light counts.

The blind is either shut or at rest. An hour at half height costs as much view as half an hour
shut, and that half hour can be the brighter one. The constants were chosen in EnergyPlus, and
docs/reference/accuracy.md has the figures.
"""

import math
from typing import NamedTuple

from sunbell.plan.glass_light import Light
from sunbell.sensors.sunny import CLOUD_WAIT_S, FAINT_W_M2, STRONG_W_M2
from sunbell.sky.units import DAY_S

STEP_S = 600.0  # the Sun counts as standing for this long, so it is no matter when it is asked

_LEAST_W_M2 = 75.0  # under this a shut blind would only darken the room
_AT_UNDER_W_M2, _W_M2_A_DEGREE = 100.0, 150.0
_WELCOME_BELOW_K = 2.5  # this far below `under`, no Sun is too much
_RELEASE, _RELEASE_K = 0.85, 0.5  # a shut blind opens at that share of the limit, or so much cooler
_LOW_RISES_K_A_DAY = 1.0
_MOST_CREDIT_K = 2.0


class Room(NamedTuple):
    now_c: float
    heard_at: float
    under_c: float


class Exposure(NamedTuple):
    """What the law goes by at one instant."""

    light: Light
    clear_light: Light  # what there would be with no cloud
    room: Room | None  # None if its temperature is not known
    is_in_season: bool


class HeatState(NamedTuple):
    """All that is kept for a window."""

    is_shut: bool = False
    turned_at: float = 0.0
    faded_at: float | None = None  # since when cloud has kept the light under the limit
    low_c: float | None = None  # the room's recent lowest temperature
    low_at: float = 0.0


def step_of(time: float) -> float:
    """The start of the step that holds this time."""
    return time // STEP_S * STEP_S


def advance(state: HeatState, exposure: Exposure, now: float, interval_s: float) -> HeatState:
    """The state once this exposure is known. It turns at most once in an interval."""
    if (room := exposure.room) and room.now_c < _low_c(state, room):
        state = state._replace(low_c=room.now_c, low_at=room.heard_at)
    limit, step, faded_at = limit_w_m2(state, exposure), step_of(now), None
    is_needed = counted_w_m2(exposure.light, exposure) > limit
    # It waits for a cloud to pass, but not for a Sun that has left.
    if state.is_shut and not is_needed and counted_w_m2(exposure.clear_light, exposure) > limit:
        faded_at = min(state.faded_at or step, step)
        is_needed = step + STEP_S - faded_at <= CLOUD_WAIT_S
    if is_needed != state.is_shut and not 0 <= now - state.turned_at < interval_s:
        return state._replace(is_shut=is_needed, turned_at=now, faded_at=None)
    return state if faded_at == state.faded_at else state._replace(faded_at=faded_at)


def counted_w_m2(light: Light, exposure: Exposure) -> float:
    """The part of the light that is held against the limit."""
    return light.total_w_m2 if exposure.room else light.direct_w_m2


def limit_w_m2(state: HeatState, exposure: Exposure) -> float:
    """The light that the room can take. It is less for a shut blind, so that it stays shut."""
    if not exposure.is_in_season:
        return math.inf
    if (room := exposure.room) is None:
        return FAINT_W_M2 if state.is_shut else STRONG_W_M2
    below_k = room.under_c - counted_c(state, room)
    if below_k > _WELCOME_BELOW_K + _RELEASE_K * state.is_shut:
        return math.inf
    limit = max(_AT_UNDER_W_M2 + _W_M2_A_DEGREE * below_k, _LEAST_W_M2)
    return limit * _RELEASE if state.is_shut else limit


def counted_c(state: HeatState, room: Room) -> float:
    """The temperature that counts. A room that was lately cold will want some warmth tonight."""
    return room.now_c - min(max(room.now_c - _low_c(state, room), 0.0) / 2, _MOST_CREDIT_K)


def _low_c(state: HeatState, room: Room) -> float:
    """The room's recent lowest, which creeps up so that a cold spell is forgotten."""
    if state.low_c is None:
        return math.inf
    return state.low_c + _LOW_RISES_K_A_DAY * abs(room.heard_at - state.low_at) / DAY_S

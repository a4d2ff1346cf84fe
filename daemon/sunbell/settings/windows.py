"""A window, and the blind that shades it."""

from datetime import date
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.conditions import Conditions
from sunbell.settings.devices import parse_device_names
from sunbell.settings.values.days import DateRange, falls_in, parse_date_ranges
from sunbell.settings.values.fields import Table, duration, number, parsed_by, whole
from sunbell.settings.values.numbers import parse_bearing
from sunbell.sky.surfaces import Plane

_USUAL_MOVES = 2  # a third adds little daylight
_USUAL_MOVES_WITH_SLATS = 6  # each turn of the slats is one
Percent = Annotated[int, whole(0, 100)]
Dates = Annotated[tuple[DateRange, ...], parsed_by(parse_date_ranges)]


class Slats(Table):
    width_mm: Annotated[float, number(1, 1000, "millimetres")]
    spacing_mm: Annotated[float, number(1, 1000, "millimetres")]

    @model_validator(mode="after")
    def _can_shut(self) -> Self:
        if self.spacing_mm > self.width_mm:
            raise InputError("slats further apart than they are wide cannot shut; swap the two")
        return self


class Blind(Table):
    devices: Annotated[tuple[str, ...], parsed_by(parse_device_names)]
    max_sun_depth_m: Annotated[float, number(0, 50, "metres")] = 0.5
    slats: Slats | None = None
    step: Annotated[int, whole(1, 100)] = 10
    interval_s: Annotated[float, duration("1m", "2h")] = Field(600.0, alias="interval")
    min_position: Percent = 0
    max_position: Percent = 100
    rest_position: Percent | None = None
    given_moves: Annotated[int, whole(1, 12)] | None = Field(None, alias="moves")
    raises: bool = True
    dates: Dates = ()
    except_dates: Dates = ()
    only_if: Conditions = ()
    enabled: bool = True
    pause_s: Annotated[float, duration("1s", "7d")] = Field(7200.0, alias="pause")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.min_position > self.max_position:
            raise InputError("min_position is over max_position; swap them")
        return self

    @property
    def moves(self) -> int:
        """The most moves in one spell of Sun."""
        return self.given_moves or (_USUAL_MOVES_WITH_SLATS if self.slats else _USUAL_MOVES)

    @property
    def rest(self) -> int:
        return self.max_position if self.rest_position is None else self.rest_position

    def is_in_dates(self, day: date) -> bool:
        return falls_in(day, self.dates, self.except_dates)


class Overhang(Table):
    depth_m: Annotated[float, number(0, 50, "metres")]
    gap_m: Annotated[float, number(0, 50, "metres")] = 0.0


class WindowSettings(Table):
    facing: Annotated[float, parsed_by(parse_bearing)]
    tilt: Annotated[float, number(0, 90, "degrees")] = 90.0
    fov_left: Annotated[float, number(0, 90, "degrees")] = 90.0
    fov_right: Annotated[float, number(0, 90, "degrees")] = 90.0
    min_elevation: Annotated[float, number(-10, 90, "degrees")] | None = None
    height_m: Annotated[float, number(0.05, 50, "metres")] | None = None
    sill_m: Annotated[float, number(0, 50, "metres")] = 0.0
    overhang: Overhang | None = None
    blind: Blind | None = None

    @model_validator(mode="after")
    def _has_a_height(self) -> Self:
        if self.height_m is None and (self.overhang or self.blind):
            raise InputError("an overhang or a blind needs the window's height; add height_m")
        return self

    @cached_property
    def plane(self) -> Plane:
        return Plane(self.facing, self.tilt)

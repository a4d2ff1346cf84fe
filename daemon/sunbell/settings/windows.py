"""A window, and the blind that shades it."""

from datetime import date
from functools import cached_property
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.conditions import Conditions
from sunbell.settings.devices import DeviceNames
from sunbell.settings.horizon import SKYLINE_SHAPE, parse_window_horizon
from sunbell.settings.keep_cool import KeepCool, table_or_switch
from sunbell.settings.values import shapes
from sunbell.settings.values.days import falls_in
from sunbell.settings.values.fields import Dates, Parser, Table, duration, number, parsed_by, whole
from sunbell.settings.values.numbers import COMPASS, parse_bearing
from sunbell.sky.skyline import Skyline
from sunbell.sky.surfaces import Plane

_USUAL_MOVES = 2  # a third adds little daylight
_USUAL_MOVES_WITH_SLATS = 6  # each turn of the slats is one
_BEARING = shapes.also(shapes.suggested(COMPASS), "number")
Percent = Annotated[int, whole(0, 100)]


class Slats(Table):
    width_mm: Annotated[float, number(1, 1000, "millimetres")]
    """The width of one slat, in millimetres, such as 80."""
    spacing_mm: Annotated[float, number(1, 1000, "millimetres")]
    """From one slat to the next, in millimetres, such as 70."""

    @model_validator(mode="after")
    def _can_shut(self) -> Self:
        if self.spacing_mm > self.width_mm:
            raise InputError("slats further apart than they are wide cannot shut; swap the two")
        return self


class Blind(Table):
    devices: DeviceNames
    """The devices or groups that it moves."""
    keep_cool: Annotated[KeepCool | None, BeforeValidator(table_or_switch)] = None
    """Shut it against heat, by a thermometer in the room; or true, to do so with none."""
    max_sun_depth_m: Annotated[float, number(0, 50, "metres")] = 0.5
    """How far direct light may reach on the floor, in metres. With keep_cool, only if given."""
    slats: Slats | None = None
    """For a venetian, whose slats turn just enough to stop direct light."""
    step: Annotated[int, whole(1, 100)] = 10
    """Its positions are multiples of this."""
    interval_s: Annotated[float, duration("1m", "2h")] = Field(600.0, alias="interval")
    """It moves no more often than this."""
    min_position: Percent = 0
    """The Sun never closes it further than this. 0 is closed."""
    max_position: Percent = 100
    """The Sun never opens it further than this. 100 is open."""
    rest_position: Percent | None = None
    """Where it goes once the Sun has left. By default max_position."""
    given_moves: Annotated[int, whole(1, 12)] | None = Field(None, alias="moves")
    """The most moves in a spell of Sun, before one to rest. By default 2, or 6 with slats."""
    raises: bool = True
    """If false, the Sun may lower the blind but never raises it."""
    dates: Dates = ()
    """The dates on which it shades. The month comes first."""
    except_dates: Dates = ()
    """The dates on which it does not shade."""
    only_if: Conditions = ()
    """It shades only while this condition is met, as in "warm"."""
    enabled: bool = True
    """Whether it follows the Sun, until someone switches that."""
    pause_s: Annotated[float, duration("1s", "7d")] = Field(7200.0, alias="pause")
    """How long the Sun leaves it alone after a move by hand."""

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
    def stops_glare(self) -> bool:
        """Whether it keeps the Sun within `max_sun_depth_m`."""
        return self.keep_cool is None or "max_sun_depth_m" in self.model_fields_set

    @property
    def rest(self) -> int:
        return self.max_position if self.rest_position is None else self.rest_position

    def is_in_dates(self, day: date) -> bool:
        return falls_in(day, self.dates, self.except_dates)


class Overhang(Table):
    depth_m: Annotated[float, number(0, 50, "metres")]
    """How far it sticks out, in metres."""
    gap_m: Annotated[float, number(0, 50, "metres")] = 0.0
    """How far it is above the glass, in metres."""


class WindowSettings(Table):
    """A window, which may stand for a whole facade."""

    facing: Annotated[float, parsed_by(parse_bearing, shape=_BEARING)]
    """The way that it looks out: a point such as "SW", or degrees from north, such as 200."""
    tilt: Annotated[float, number(0, 90, "degrees")] = 90.0
    """Its slope in degrees: 90 is a wall, and 0 a flat skylight."""
    fov_left: Annotated[float, number(0, 90, "degrees")] = 90.0
    """Degrees of open view to the left, looking out."""
    fov_right: Annotated[float, number(0, 90, "degrees")] = 90.0
    """Degrees of open view to the right, looking out."""
    min_elevation: Annotated[float, number(-10, 90, "degrees")] | None = None
    """A Sun that is lower than this, in degrees, does not count."""
    height_m: Annotated[float, number(0.05, 50, "metres")] | None = None
    """The glass from bottom to top, in metres, such as 1.4. A blind needs it."""
    sill_m: Annotated[float, number(0, 50, "metres")] = 0.0
    """The height of the bottom of the glass above the floor, in metres."""
    overhang: Overhang | None = None
    """A wide ledge or balcony above it."""
    horizon: Annotated[Skyline, Parser(parse_window_horizon, shape=SKYLINE_SHAPE)] | None = None
    """As a site's, for what only this window has before it. The higher of the two counts. One wall
    is [[150, 0], [150, 28], [185, 28], [185, 0]]."""
    blind: Blind | None = None
    """How it is shaded."""

    @model_validator(mode="after")
    def _has_a_height(self) -> Self:
        if self.height_m is None and (self.overhang or self.blind):
            raise InputError("an overhang or a blind needs the window's height; add height_m")
        return self

    @cached_property
    def plane(self) -> Plane:
        return Plane(self.facing, self.tilt)

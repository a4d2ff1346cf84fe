"""A rule: a moment (`at`) or a span (`from` and `until`, or `only_if` alone), and what it does."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    ConfigDict,
    Field,
    PrivateAttr,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from sunbell.errors import InputError
from sunbell.settings.actions import COMMON_FIELDS, Action, Actions, check_fields
from sunbell.settings.conditions import Conditions
from sunbell.settings.devices import SetTable
from sunbell.settings.values import shapes
from sunbell.settings.values.days import WEEKDAYS, Days, falls_in, parse_days
from sunbell.settings.values.fields import (
    Dates,
    SiteNames,
    Table,
    Text,
    duration,
    keyword,
    parsed_by,
)
from sunbell.settings.values.moments import Timing, parse_timing
from sunbell.settings.values.names import EVENT_TYPES, details_of
from sunbell.settings.values.times import parse_clock

_SETS_OF_DAYS = ("workday", "day_off", "holiday", "weekend", "weekdays", "mon-fri")
_DAYS = shapes.one_or_more(shapes.suggested([*_SETS_OF_DAYS, *(day[:3] for day in WEEKDAYS)]))
_TIME = shapes.suggested(EVENT_TYPES) | {
    "examples": ["sunset - 20m", "06:30", "elevation -3 setting"]
}
Clock = Annotated[float, parsed_by(parse_clock, shape=shapes.CLOCK)]
Jitter = Annotated[float, duration("0", "6h")]
DayChoice = Annotated[Days, parsed_by(parse_days, shape=_DAYS)]
Restore = Literal["missed", "always", "never"]
_MOST_ALTERNATIVES = 10
_EARLIEST_CUE_S = 5
_RULE_FIELDS = (*COMMON_FIELDS, "rule", "edge")


class Moment(Table):
    """A time, as text, or as a table when it has days, clamps or jitter of its own."""

    model_config = ConfigDict(json_schema_extra=shapes.also(_TIME, "object"))

    at: Annotated[Timing, parsed_by(parse_timing, shape=_TIME)]
    """An event or a clock time, with any offset."""
    days: DayChoice | None = None
    """The days on which this entry counts. The first that fits is used."""
    not_before: Clock | None = None
    """The earliest clock time. On a span, it holds back `from`."""
    not_after: Clock | None = None
    """The latest clock time. On a span, it brings forward `until`."""
    jitter_s: Jitter | None = Field(None, alias="jitter")
    """Up to this much earlier or later, differently each day."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        parse_timing(value)  # so that the error names the key as it was written
        return {"at": value}

    @property
    def event_fields(self) -> tuple[str, ...]:
        """The fields that its actions may use."""
        return (*_RULE_FIELDS, *details_of(self.at.anchor.name))


def _alternatives(value: object, as_list: ValidatorFunctionWrapHandler) -> tuple[Moment, ...]:
    if not isinstance(value, list):
        return (Moment.model_validate(value),)  # so that an error names no place in a list
    if not 0 < len(value) <= _MOST_ALTERNATIVES:
        raise InputError(f"give from 1 to {_MOST_ALTERNATIVES} entries")
    moments: tuple[Moment, ...] = as_list(value)
    for number, moment in enumerate(moments[:-1], 1):
        if moment.days is None:
            raise InputError(
                f"entry {number} has no days, so those after it are never used; give it days or "
                "put it last, or write a rule for each time"
            )
    return moments


# The first entry whose `days` hold the day on which it falls is used.
Alternatives = Annotated[tuple[Moment, ...], WrapValidator(_alternatives)]


def _check_cue(edge: str, moment: Moment) -> None:
    """Eyes depend on "glasses on" coming in time."""
    if edge != "at":
        raise InputError("eclipse_cue goes with `at`; a span can use solar_eclipse_begin and _end")
    is_moved = moment.jitter_s or moment.not_before is not None or moment.not_after is not None
    if is_moved or not -_EARLIEST_CUE_S <= moment.at.offset_s <= 0:
        raise InputError(
            "a cue must keep its time: use no jitter or clamp, and an offset only from "
            f"- {_EARLIEST_CUE_S}s to 0, for a slow speaker"
        )


class RuleSettings(Table):
    """A moment, with `at`; or a span, with `from` and `until`, or with `only_if` alone."""

    at: Alternatives | None = None
    """When a rule that is a moment fires: an event or a clock time, as in "sunset - 20m"."""
    begin: Alternatives | None = Field(None, alias="from")
    """When a rule that is a span begins: an event or a clock time, as in "sunset - 20m"."""
    until: Alternatives | None = None
    """When a span ends: an event or a clock time, as in "sunrise + 30m" or "06:30"."""
    not_before: Clock | None = None
    """The earliest clock time. On a span, it holds back `from`."""
    not_after: Clock | None = None
    """The latest clock time. On a span, it brings forward `until`."""
    jitter_s: Jitter | None = Field(None, alias="jitter")
    """Up to this much earlier or later, differently each day. A span by the clock moves whole."""
    days: DayChoice | None = None
    """The days on which it acts, as in "workday" or ["mon-fri", "sun"]."""
    dates: Dates = ()
    """The dates on which it acts. The month comes first."""
    except_dates: Dates = ()
    """The dates on which it does not act."""
    sites: SiteNames | None = None
    """The sites that it is for, or "*" for all. Needed if there are several."""
    only_if: Conditions = ()
    """It acts only while this condition or mode is met, as in "not party". A rule with no times
    lasts for as long as that."""
    catch_up_s: Annotated[float, duration("1s", "7d")] | None = Field(None, alias="catch_up")
    """How late it may still fire. By default as in [service]."""
    restore: Annotated[Restore, keyword(get_args(Restore))] = "missed"
    """What a span sends at a start: an edge that was missed, always its present state, or never
    more than an edge within catch_up."""
    enabled: bool = True
    """Whether it is on, until someone switches it."""
    set: SetTable = Field({})
    """A state or a limit for each device or group: { porch = "on", bed = { at_least = 20 } }."""
    fade_s: Annotated[float, duration("1s", "1d")] | None = Field(None, alias="fade")
    """Its lights go from where they are to their levels over this long."""
    do: Actions = ()
    """What a moment does: publish, post or run, or a list of those."""
    on_begin: Actions = ()
    """What a span does as it begins: publish, post or run."""
    on_end: Actions = ()
    """What a span does as it ends: publish, post or run."""
    label: Text | None = None
    """What people are shown in place of its name."""
    _set_as_written: Mapping[str, object] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.at and (self.begin or self.until or self.on_begin or self.on_end):
            raise InputError(
                "a rule with `at` takes `do`; from, until, on_begin and on_end make a span"
            )
        if self.at and "restore" in self.model_fields_set:
            raise InputError("only a span has a state to restore; remove restore")
        if bool(self.begin) != bool(self.until) or not (self.has_times or self.only_if):
            raise InputError("say when: give `at`, or both `from` and `until`, or `only_if` alone")
        of_times = self.model_fields_set & {"not_before", "not_after", "jitter_s"}
        if of_times and not self.has_times:
            key = min(of_times).removesuffix("_s")
            raise InputError(f"{key} moves a time, and this has none; give `from` and `until`")
        if self.do and not self.has_times:
            raise InputError("with no `at` it is a span, which takes on_begin and on_end, not `do`")
        if self.set and self.restore == "never":
            raise InputError('a device is always put right; remove restore = "never"')
        if self.do and not self.at:
            raise InputError("a span takes on_begin and on_end, not `do`")
        for edge, moment in self.moments():
            if moment.at.anchor.name == "eclipse_cue":
                _check_cue(edge, moment)
            for action in self.actions(edge):
                check_fields(action.templates, moment.event_fields)
        for action in () if self.has_times else (*self.on_begin, *self.on_end):
            check_fields(action.templates, _RULE_FIELDS)
        return self

    @property
    def is_span(self) -> bool:
        return self.at is None

    @property
    def has_times(self) -> bool:
        """Without them it is a span that lasts while its `only_if` is met."""
        return bool(self.at or self.begin)

    @property
    def shifts_its_start(self) -> bool:
        """Whether the rule itself has a `jitter` or a `not_before`."""
        return bool(self.jitter_s) or self.not_before is not None

    @property
    def has_planned_edges(self) -> bool:
        """Whether the plan ever begins, ends or fires it. If not, its condition alone does."""
        return bool(self.has_times or self.days or self.dates or self.except_dates)

    @property
    def edges(self) -> tuple[str, ...]:
        return ("begin", "end") if self.is_span else ("at",)

    @property
    def set_as_written(self) -> Mapping[str, object]:
        """Its `set` with the names of groups, where `set` itself has their devices."""
        return self._set_as_written or self.set

    def setting(self, values: Mapping[str, object]) -> Self:
        """The same rule, with these values by device as its `set`."""
        rule = self.model_copy(update={"set": values})
        rule._set_as_written = self.set_as_written
        return rule

    def event_fields(self, edge: str) -> tuple[str, ...]:
        """The fields that the actions of an edge may use."""
        moment = dict(self.moments()).get(edge)
        return moment.event_fields if moment else _RULE_FIELDS

    @property
    def kinds_of_day(self) -> frozenset[str]:
        """Those of `workday`, `day_off` and `holiday` that it names anywhere."""
        named = [self.days, *(moment.days for _, moment in self.moments())]
        return frozenset(kind for days in named if days for kind in days.kinds)

    def moments(self) -> Iterator[tuple[str, Moment]]:
        """Each entry by edge, with the rule's clamps and jitter. A span keeps within its clamps.

        One that has days or dates but no times goes from midnight to midnight.
        """
        begin, until = self.begin, self.until
        if self.has_planned_edges and not self.has_times:
            begin = until = (Moment.model_validate("00:00"),)
        for edge, entries in {"at": self.at, "begin": begin, "end": until}.items():
            for moment in entries or ():
                shared = {
                    "jitter_s": self.jitter_s,
                    "not_before": None if edge == "end" else self.not_before,
                    "not_after": None if edge == "begin" else self.not_after,
                }
                unset = {
                    key: value for key, value in shared.items() if getattr(moment, key) is None
                }
                yield edge, moment.model_copy(update=unset)

    def actions(self, edge: str) -> tuple[Action, ...]:
        return {"at": self.do, "begin": self.on_begin, "end": self.on_end}[edge]

    def is_in_dates(self, day: date) -> bool:
        return falls_in(day, self.dates, self.except_dates)

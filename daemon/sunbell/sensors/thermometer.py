"""A room's thermometer: the test that makes its messages readings, and the temperature in one."""

from dataclasses import dataclass
from typing import Self

from sunbell.sensors.conditions import Reading, Test, is_known
from sunbell.settings.conditions import Condition, Value, amount_in
from sunbell.settings.keep_cool import KeepCool, degrees_named, to_celsius
from sunbell.sky.units import HOUR_S

# Most speak at least hourly. One that is called available may well speak only as it changes.
_MAX_AGE_S, _AVAILABLE_MAX_AGE_S = 3 * HOUR_S, 12 * HOUR_S
# No room is outside these. A warm one in Fahrenheit is, and so is the 85 of a DS18B20's reset.
_COLDEST_C, _HOTTEST_C = -30.0, 55.0
_ANY_NUMBER = -50.0  # any lower, and a station's code such as -127 would count as a reading


@dataclass(frozen=True, eq=False)
class ThermometerTest(Test):
    """Every temperature passes, so a room that warms and cools causes no write."""

    keep_cool: KeepCool

    @classmethod
    def of(cls, keep_cool: KeepCool) -> Self:
        condition = Condition.model_construct(
            topic=keep_cool.topic,
            entity=keep_cool.entity,
            field=keep_cool.field,
            above=_ANY_NUMBER,
            max_age_s=keep_cool.max_age_s or _MAX_AGE_S,
        )
        return cls(condition, None, False, keep_cool)

    def max_age_of(self, reading: Reading) -> float:
        usual_s = _AVAILABLE_MAX_AGE_S if reading.is_available else _MAX_AGE_S
        return self.keep_cool.max_age_s or usual_s

    def can_use(self, reading: Reading) -> bool:
        return self.room_c(reading) is not None

    def is_glitch(self, last: Reading, value: Value, now: float) -> bool:
        return is_known(self, last, now) and self.is_impossible(last._replace(value=value))

    def is_impossible(self, reading: Reading) -> bool:
        """Whether it is a number that no room has."""
        return amount_in(self.value_in(reading) or "") is not None and not self.can_use(reading)

    def room_c(self, reading: Reading) -> float | None:
        """The temperature in the reading; None if there is none that a room could have."""
        value = self.value_in(reading)
        if value is None or (degrees := amount_in(value)) is None:
            return None
        room_c = to_celsius(degrees, degrees_named(reading.unit or "") or self.keep_cool.unit)
        return room_c if _COLDEST_C <= room_c <= _HOTTEST_C else None

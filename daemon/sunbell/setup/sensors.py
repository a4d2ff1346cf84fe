"""What is offered for each kind of sensor."""

from typing import NamedTuple

from sunbell.settings.sunshine import LUX
from sunbell.setup.found import BLANK, CONDITION, SUNSHINE, Found
from sunbell.setup.payloads import literal

# `above` and `release`, by the last letter of the unit
_WARM = {"C": (22, 20), "F": (72, 68), "K": (295.15, 293.15)}


class Sensor(NamedTuple):
    label: str
    topic: str
    field: str | None
    key: str = "topic"  # or "entity", if that is what `topic` names

    def sunshine(self, unit: str = LUX) -> Found:
        """Nothing says whether it is outdoors, so its use is left to the owner."""
        return self._met("light", unit=unit)._replace(kind=SUNSHINE)

    def warm(self, unit: str) -> Found:
        degrees = unit[-1:] if unit[-1:] in _WARM else "C"
        above, release = _WARM[degrees]
        return self._met("warm", above=above, release=release)._replace(unit=degrees)

    def windy(self, unit: str) -> Found:
        """A condition with no limit, since a wrong one would leave an awning out in a gale."""
        reason = f"fill in the wind limit that the awning's maker gives, in {unit or 'its unit'}"
        found = self._met("windy", above=BLANK)
        return found._replace(reason=reason, unit=unit or None)

    def raining(self, when: object) -> Found:
        return self._met("raining", equals=_plain(when))

    def raining_by_rate(self) -> Found:
        return self._met("raining", above=0)

    def open(self, when: object) -> Found:
        return self._met("open", equals=_plain(when))

    def _met(self, state: str, **test: object) -> Found:
        field = {"field": self.field} if self.field else {}
        keys = {self.key: literal(self.topic), **field, **test}
        return Found(f"{self.label} {state}", CONDITION, keys, senses=state)


def _plain(value: object) -> str | bool:
    """A payload as `equals` takes it. Numbers go as text, since TOML holds fewer than JSON."""
    return value if isinstance(value, str | bool) else str(value)

"""A device or a sensor that was found, and what a source of them must answer."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

Heard = Mapping[str, str]  # the last payload on each topic
CONDITION = "condition"
SUNSHINE = "sunshine"
BUTTON = "button"
BLANK = ...  # the value of a key that only the user can give


class Found(NamedTuple):
    label: str  # what its owner calls it
    kind: str  # a device's kind, "device" if that is not known, CONDITION, SUNSHINE or BUTTON
    keys: Mapping[str, object]  # its other settings
    reason: str | None = None  # why it cannot be used as it stands, with the remedy
    name: str = ""  # in the settings; a source leaves this out
    is_classed: bool = False  # a cover whose source says what sort it is, such as a shutter
    unit: str | None = None  # of a wind sensor, or of a thermometer: "C", "F" or "K"
    senses: str | None = None  # what a condition says: "warm", "windy", "raining" or "open"
    presses: tuple[str, ...] = ()  # of a button: each value that its `equals` may have

    @property
    def table(self) -> str:
        """The table of the settings that it belongs in."""
        return "conditions" if self.kind == CONDITION else "devices"

    @property
    def entry(self) -> dict[str, object]:
        """Its value in that table."""
        if self.kind == CONDITION:
            return dict(self.keys)
        label = {} if self.label == self.name else {"label": self.label}
        return {"kind": self.kind, **self.keys, **label}

    @property
    def as_a_sensor(self) -> "Found":
        """A condition under its sensor's own label: "Hall" for "Hall warm"."""
        return self._replace(label=self.label.removesuffix(f" {self.senses}"))

    @property
    def has_blank(self) -> bool:
        return BLANK in self.keys.values()


class Announcer(Protocol):
    """A module of `sources`."""

    FILTERS: tuple[str, ...]  # the topics to listen to

    def find(self, heard: Heard) -> Iterator[Found]:
        """What these messages tell of. It never raises, whatever they hold."""

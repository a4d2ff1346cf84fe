"""What the page calls things: a label, or else words made of the name."""

import re
from collections.abc import Sequence

from sunbell.plan.sites import Site
from sunbell.settings.values.names import topic_level
from sunbell.settings.values.numbers import COMPASS


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def words_of(name: str) -> str:
    """Gives "sofa lamp" for `sofa_lamp`."""
    return " ".join(name.replace("_", " ").split()) or name


def called(name: str, label: str | None = None) -> str:
    """The title of a thing. The API gives the name as the label of one that has none."""
    return capital(label if label and label != name else words_of(name))


def listed(titles: Sequence[str], most: int = 8) -> str:
    """Gives "Sink, Table and Study", or past `most`, "Sink, Table and 4 more"."""
    if len(titles) > most:
        titles = [*titles[: most - 1], f"{len(titles) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(titles[:-1]), titles[-1]]))


def window_called(name: str) -> str:
    """Gives "the south window" for `south`, and "the terrace door" for `terrace_door`."""
    words = words_of(name)
    is_named = re.search(r"\b(window|door|skylight)s?\b", words, re.IGNORECASE)
    return f"the {words}" if is_named else f"the {words} window"


def compass(azimuth_deg: float) -> str:
    return COMPASS[round(azimuth_deg / 22.5) % 16]


class Names:
    """The titles of one site's devices, rules, modes and scenes, by name or by topic level."""

    def __init__(self, site: Site) -> None:
        labels = [
            *(("device", device.name, device.settings.label) for device in site.devices),
            *(("rule", rule.name, rule.settings.label) for rule in site.rules),
            *(("mode", name, mode.label) for name, mode in site.modes.items()),
            *(("scene", scene.name, scene.settings.label) for scene in site.scenes),
        ]
        self._titles = {
            (kind, key): called(name, label)
            for kind, name, label in labels
            for key in (topic_level(name), name)
        }

    def of(self, kind: str, name: str) -> str:
        """The title of a device, rule or mode, even of one that the settings no longer have."""
        return self._titles.get((kind, name)) or called(name)

    def of_any(self, name: str) -> str:
        """The title of a name that may be a device's, a rule's or a mode's."""
        found = (title for (_, key), title in self._titles.items() if key == name)
        return next(found, called(name))

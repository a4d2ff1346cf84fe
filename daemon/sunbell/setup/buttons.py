"""The buttons that are offered for scenes."""

from collections.abc import Iterable, Iterator, Mapping

from pydantic import ValidationError

from sunbell.settings.model import Settings
from sunbell.settings.scenes import ButtonSettings
from sunbell.setup.found import BUTTON, Found
from sunbell.setup.naming import FreeNames, printable
from sunbell.setup.payloads import list_of, text_of

_PLAINEST = ("single", "press", "short_release", "single_press", "toggle", "on")


def button(label: str, keys: Mapping[str, object], values: object = None) -> Found:
    """A button, given the list of its presses. One with a `*` stands for many, and is left out."""
    presses = (each for each in map(text_of, list_of(values)) if each and "*" not in each)
    return Found(label, BUTTON, keys, presses=tuple(dict.fromkeys(presses)))


def new_buttons(buttons: Iterable[Found], settings: Settings) -> Iterator[Found]:
    """Each button that is fit for the settings, with the presses that no scene has yet."""
    used = [scene.button for scene in settings.scenes.values() if scene.button]
    names = FreeNames(settings.scenes)
    for found in sorted(buttons, key=lambda found: found.label.casefold()):
        presses = sorted(found.presses, key=lambda press: press not in _PLAINEST)
        choices = [{**found.keys, "equals": press} for press in presses] or [{**found.keys}]
        if free := [keys for keys in choices if _is_free(keys, used)]:
            label = printable(found.label)
            left = tuple(str(keys["equals"]) for keys in free if "equals" in keys)
            name = names.new(label, BUTTON)
            yield found._replace(label=label or name, keys=free[0], name=name, presses=left)


def _is_free(keys: Mapping[str, object], used: Iterable[ButtonSettings]) -> bool:
    try:
        new = ButtonSettings.model_validate(keys)
    except ValidationError:
        return False
    place = str(new.topic), new.entity, new.path
    return all(str(each).isprintable() for each in keys.values()) and not any(
        (str(old.topic), old.entity, old.path) == place and old.is_meant_by(new.equals)
        for old in used
    )

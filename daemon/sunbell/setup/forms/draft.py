"""A settings file's tables while a form changes them."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from typing import Any

from sunbell.errors import InputError
from sunbell.explain.plain.names import called
from sunbell.settings.model import Settings
from sunbell.settings.values.names import applies_at
from sunbell.setup.finding import entities_at, hear_announcements
from sunbell.setup.found import CONDITION, Found
from sunbell.setup.naming import FreeNames
from sunbell.setup.offers import Offers, offers_in
from sunbell.setup.questions import Asker, Choice

Tables = dict[str, Any]
# Names in these tables stand in the same places, so they must differ.
_NAMESAKES = {
    "devices": ("devices", "groups", "modes"),
    "groups": ("devices", "groups", "modes"),
    "conditions": ("conditions", "modes"),
}
_READING_KEYS = ("topic", "entity", "field", "equals", "above", "below")


class Draft:
    """`tables` are as the file has them, and are changed. `settings` stay as they were loaded."""

    def __init__(
        self, tables: Tables, settings: Settings, site: str, asker: Asker, now: Callable[[], float]
    ) -> None:
        if site not in settings.sites:
            raise InputError("there is no such site")
        self.tables, self.settings, self.site = deepcopy(tables), settings, site
        self.asker, self.now = asker, now
        self.window: str | None = None  # one that has changed, to be drawn
        self.discovered: list[Found] = []

    @cached_property
    def offers(self) -> Offers:
        """The devices that `discover` would add, and every sensor, new or not."""
        settings, link = self.settings, self.settings.homeassistant_link
        heard = self.asker.once(lambda: hear_announcements(settings.mqtt, needs_broker=not link))
        entities = self.asker.once(lambda: entities_at(link))
        offers = offers_in(heard, settings.model_copy(update={"conditions": {}}), entities)
        self.discovered = [*offers.ready, *offers.unready]
        return offers

    def sensors(self, senses: str) -> list[Found]:
        offered = [*self.offers.ready, *(each for each in self.offers.unready if each.has_blank)]
        return [each.as_a_sensor for each in offered if each.senses == senses]

    def known_devices(self) -> list[Found]:
        """The site's devices, as if they had been found. They have no keys to add."""
        return [
            Found(called(name, device.label), device.kind, {}, name=name)
            for name, device in self.settings.devices.items()
            if applies_at(device.sites, self.site)
        ]

    def new_devices(self) -> list[Found]:
        return [found for found in self.offers.ready if found.kind != CONDITION]

    def choices(self, *kinds: str) -> dict[Choice, Found]:
        """The devices of these kinds: those of the settings, and then those that are new."""
        devices = [*self.known_devices(), *self.new_devices()]
        return {Choice(each.name, each.label): each for each in devices if each.kind in kinds}

    def entry(self, *location: str) -> Any:
        """What the file has there. Variables, a table of sites and old spellings are not in it."""
        found: Any = self.tables
        for key in location:
            if not (isinstance(found, dict) and key in found):
                raise InputError("the settings file does not have that, or not in today's spelling")
            found = found[key]
        return found

    def free_name(self, table: str, label: str) -> str:
        tables = _NAMESAKES.get(table, (table,))
        taken = [*(getattr(self.settings, each) for each in tables)]
        taken += [self.tables.get(each, {}) for each in tables]
        return FreeNames(name for names in taken for name in names).new(label, table[:-1])

    def add(self, table: str, label: str, entry: object) -> str:
        """Add an entry, and give the name that it got."""
        name = self.free_name(table, label)
        self.tables.setdefault(table, {})[name] = entry
        return name

    def add_device(self, found: Found) -> str:
        """Its name in the settings. It is added if it is new."""
        if not found.keys:
            return found.name
        return self.add("devices", found.name, found.entry | self.only_here)

    def add_condition(self, sensor: Found, entry: Tables) -> str:
        """The name of a condition with this test. It is added unless the file has one."""
        for name, known in self.tables.get("conditions", {}).items():
            is_table = isinstance(known, dict)
            if is_table and all(known.get(key) == entry.get(key) for key in _READING_KEYS):
                return str(name)
        return self.add("conditions", sensor.name, entry)

    @property
    def only_here(self) -> Tables:
        """The key that keeps a new device or rule to this site, if there are several."""
        return {"sites": [self.site]} if len(self.settings.sites) > 1 else {}

    def title(self, name: str) -> str:
        """What the page calls a device or a group."""
        known = self.settings.devices.get(name) or self.settings.groups.get(name)
        return called(name, known.label if known else None)


def put(table: Tables, key: str, value: object, was: object = None) -> None:
    """Set a key, or remove it for None. If the value is what it `was`, its spelling stays."""
    if value == was:
        return
    if value is None:
        table.pop(key, None)
    else:
        table[key] = value


def names_in(value: object) -> list[str]:
    """One name or a list of them, as a list."""
    return list(value) if isinstance(value, list) else [str(value)]

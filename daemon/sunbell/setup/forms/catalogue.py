"""Each form that changes a settings file, by the name in its address."""

from collections.abc import Callable

from sunbell.setup.forms import devices, place, protections, rules, windows
from sunbell.setup.forms.draft import Draft

FORMS: dict[str, Callable[[Draft], None]] = {
    "place": place.change_place,
    "add_devices": devices.add_devices,
    "add_window": windows.add_window,
    "add_rule": rules.add_rule,
    "protect_door": protections.protect_door,
    "protect_awning": protections.protect_awning,
}
FORMS_OF_AN_ENTRY: dict[str, Callable[[Draft, str], None]] = {
    "device": devices.change_device,
    "remove_device": devices.remove_device,
    "window": windows.change_window,
    "obstacle": windows.add_obstacle,
    "remove_window": windows.remove_window,
    "rule": rules.change_rule,
    "remove_rule": rules.remove_rule,
}

"""A case as people read it: an entry of `<site>/trouble`, or the details of a notice."""

from sunbell.home.trouble.cases import Case, Kind
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.settings.site import SiteSettings

_ENDINGS = {
    Kind.SILENT: "silent_over",
    Kind.BATTERY: "battery_over",
    Kind.STORAGE: "storage_over",
    Kind.SETTINGS: "settings_over",
}
_ENDINGS_BY_TEXT = {
    "broker": "broker_over",
    "link": "link_over",
    "link_without_devices": "link_over",
    "sensor_battery": "sensor_battery_over",
}


def entry(case: Case, site: SiteSettings) -> Payload:
    return _told(case, site, "lull" if case.is_in_a_lull else case.text)


def notice(case: Case, site: SiteSettings, is_removed: bool = False) -> Payload:
    """With `is_removed`, it has ended only because the settings no longer have its subject."""
    ending = _ENDINGS_BY_TEXT.get(case.text) or _ENDINGS.get(case.kind, "device_over")
    text = "removed" if is_removed else case.text if case.is_open else ending
    return _told(case, site, text) | {"cleared": is_removed or not case.is_open}


def _told(case: Case, site: SiteSettings, text: str) -> Payload:
    return {
        "subject": case.subject,
        "kind": case.kind.value,
        "since": iso(case.since, site.timezone),
        "message": site.words.texts[f"trouble.{text}"][0].fill(case.fields),
    }

"""Trouble in words: an entry of `<site>/trouble`, a notice, and a device's warning in the log."""

from sunbell.control.facts import DeviceFacts
from sunbell.control.orders.policy import MOST_TRIES
from sunbell.control.orders.states import Warn
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site
from sunbell.settings.devices import describe_state
from sunbell.settings.site import SiteSettings
from sunbell.trouble.cases import Case, TroubleKind

# The code that says that a case is over: by the code that opened it, or else by its kind.
_ENDINGS_BY_CODE = {
    "broker": "broker_over",
    "link": "link_over",
    "link_without_devices": "link_over",
    "sensor_battery": "sensor_battery_over",
}
_ENDINGS_BY_KIND = {
    TroubleKind.SILENT: "silent_over",
    TroubleKind.BATTERY: "battery_over",
    TroubleKind.CLOCK: "clock_over",
    TroubleKind.STORAGE: "storage_over",
    TroubleKind.SETTINGS: "settings_over",
}


def trouble_entry(case: Case, site: SiteSettings) -> Payload:
    """An open case, as its site's retained topic lists it."""
    return _payload(case, site, "lull" if case.is_in_a_lull else case.text)


def trouble_notice(case: Case, site: SiteSettings, is_removed: bool = False) -> Payload:
    """The details of the event that says that a case has opened or ended.

    With `is_removed`, it has ended only because the settings no longer have its subject.
    """
    ending = _ENDINGS_BY_CODE.get(case.text) or _ENDINGS_BY_KIND.get(case.kind, "device_over")
    code = "removed" if is_removed else case.text if case.is_open else ending
    return _payload(case, site, code) | {"cleared": is_removed or not case.is_open}


def device_warning(trouble: Warn, facts: DeviceFacts, site: Site) -> str:
    """What is wrong with a device, to follow its name in the log."""
    assert facts.wanted is not None
    return site.settings.words.say(
        f"device.{trouble.name.lower()}",
        state=describe_state(facts.wanted.state),
        source=facts.wanted.source,
        fault=facts.fault,
        tries=MOST_TRIES,
    )


def _payload(case: Case, site: SiteSettings, code: str) -> Payload:
    template = site.words.texts[f"trouble.{code}"][0]
    message = template.fill(case.fields)
    if not template.pieces[0]:  # it begins with a name
        message = message[:1].upper() + message[1:]
    return {
        "subject": case.subject,
        "kind": case.kind.value,
        "since": iso(case.since, site.timezone),
        "message": message,
    }

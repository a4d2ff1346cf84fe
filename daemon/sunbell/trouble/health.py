"""How each kind of subject is now, from the facts and the time.

Trouble ends only on a sign that it has ended. What cannot be heard, because its link is away or
sunbell has just started, is neither well nor ill: the link's own entry speaks for it.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from sunbell.control.devices.controlled import ControlledDevice
from sunbell.control.devices.decision import Claim
from sunbell.control.devices.live_reasons import LONGEST_INTERRUPTION_S
from sunbell.control.devices.protections import Doubt, decide_protections
from sunbell.control.orders.states import By, Due, Faulted, Queued, Status, Stuck
from sunbell.control.orders.step import status
from sunbell.control.present import Answer, Present
from sunbell.makes.batteries import Battery
from sunbell.plan.central_eclipse import CentralEclipse
from sunbell.plan.sites import Site
from sunbell.plan.window_light import WindowPlace
from sunbell.sensors.doubt import SunshineFault, sun_elevation_deg
from sunbell.sensors.freshness import BROKER
from sunbell.sensors.thermometer import ThermometerTest
from sunbell.sky.units import DAY_S, HOUR_S
from sunbell.trouble.cases import NO_TELLING, WELL, Health, Symptom, TroubleKind
from sunbell.trouble.subjects import (
    CLOCK,
    SETTINGS,
    STORAGE,
    BatterySubject,
    LinkSubject,
    Naming,
    SensorSubject,
    Use,
    spoken,
)

_BLIP_S = 60.0  # a broker, a bridge or a device restarts in less
_LATE_READING_S = 30.0
_BEYOND_TRAVEL_S = 15.0  # for a protection's later tries, and the report of its arrival
_LOW_PERCENT, _GOOD_PERCENT = 15, 25  # a cell's charge seems to rise and fall with the warmth
_DAYLIGHT_DEG = 5.0
_TIME_TO_CONFIRM_S = 3 * HOUR_S
_LONGEST_CALM_S = 12 * HOUR_S  # of a sensor that is available, and speaks only of a change
_OVERFLOW_S = 300.0
_LOOK_FOR_DAYLIGHT_S = 600.0
_FEWEST_TO_BLAME_A_LINK = 3


class Hearing(NamedTuple):
    """How well sunbell can hear a link."""

    is_up: bool | None  # None if it has yet to show either
    devices_lost: int = 0  # that are said to be offline with it


def of_settings(problem: str | None) -> Health:
    """`problem` is the key of a text. The mistake itself is not quoted: a notice travels far."""
    return (
        Health((Symptom(TroubleKind.SETTINGS, SETTINGS, problem, {"name": ""}),))
        if problem
        else WELL
    )


def of_storage(is_unwritable: bool, loss_is_news_for_s: float) -> Health:
    if not is_unwritable and loss_is_news_for_s <= 0:
        return WELL
    symptom = Symptom(
        TroubleKind.STORAGE, STORAGE, "unwritable" if is_unwritable else "ledger_lost", {"name": ""}
    )
    return Health((symptom,), lasts_s=math.inf if is_unwritable else loss_is_news_for_s)


def of_clock(checked_until: float, eclipse: CentralEclipse | None, now: float) -> Health:
    """It matters only from the eve of a central eclipse. With no plan yet, `eclipse` is None."""
    if eclipse is None:
        return NO_TELLING
    # A confirmation from the day before may run out minutes short of totality.
    last_call = eclipse.begin - _TIME_TO_CONFIRM_S
    is_unchecked = checked_until <= now or (last_call <= now and checked_until < eclipse.end)
    changes = (eclipse.eve, last_call, eclipse.end, checked_until)
    lasts_s = min((time - now for time in changes if time > now), default=math.inf)
    if not (is_unchecked and eclipse.sites and eclipse.eve <= now < eclipse.end):
        return Health(is_well=True, lasts_s=lasts_s)
    text = "clock" if checked_until <= now else "clock_runs_out"
    return Health((Symptom(TroubleKind.CLOCK, CLOCK, text, {"name": ""}),), lasts_s=lasts_s)


def of_link(link: LinkSubject, hearing: Hearing) -> Health:
    if hearing.is_up is False or (link.bridge and hearing.devices_lost):
        text = "broker" if link.key == BROKER else "link"
    elif hearing.devices_lost >= max(link.device_count, _FEWEST_TO_BLAME_A_LINK):
        text = "link_without_devices"  # as while Home Assistant starts
    else:
        return WELL if hearing.is_up else NO_TELLING
    return Health((_symptom(TroubleKind.OFFLINE, link.naming, text, _BLIP_S),))


def of_battery(subject: BatterySubject, battery: Battery | None) -> Health:
    if battery is None:
        return NO_TELLING
    percent, owner = battery.percent, subject.owner
    text = "sensor_battery" if isinstance(owner, SensorSubject) else "battery"
    if battery.is_low or (percent is not None and percent < _LOW_PERCENT):
        return Health((_symptom(TroubleKind.BATTERY, owner.naming, text, _BLIP_S),))
    return WELL if percent is None or percent >= _GOOD_PERCENT else NO_TELLING


def of_sensor(
    sensor: SensorSubject,
    present: Present,
    listened_s: float,
    has_spoken: bool,
    doubts: Collection[Doubt],
) -> Health:
    """`listened_s` is how long it could have been heard, and `has_spoken` whether it has been.

    Its age alone is no sign of life: a replay, or a clock that is behind, makes a reading young.
    `doubts` are those that now decide what a device does.
    """
    site, symptoms, is_well, lasts_s = next(iter(sensor.sites)), list[Symptom](), True, math.inf
    for use in sensor.uses:
        of_use = _of_doubt(use, site, present, doubts) or _of_use(use, site, present, listened_s)
        symptoms += of_use.symptoms
        is_well &= of_use.is_well and (has_spoken or not use.test.condition.max_age_s)
        lasts_s = min(lasts_s, of_use.lasts_s)
    worst = min(symptoms, key=lambda symptom: symptom.wait_s > 0, default=None)
    return Health((worst,) if worst else (), is_well, lasts_s)


def _of_doubt(use: Use, site: Site, present: Present, doubts: Collection[Doubt]) -> Health | None:
    """How it is, if there is more against its reading than that it is old or has no value."""
    test, now, reading = use.test, present.now, present.reading(use.source)

    def told(text: str, wait_s: float = 0.0, **fields: str) -> Health:
        symptom = Symptom(
            TroubleKind.SILENT,
            use.naming.subject,
            text,
            {"name": use.naming.name, **fields},
            wait_s,
        )
        return Health((symptom,))

    keeps_on = test.protects and Doubt(use.source, keeps_it_on=True) in doubts
    if keeps_on and not test.judge(reading, now, now).is_known:
        return told("silent_keeps_on")
    if reading is None:
        return None
    if expected := reading.expected_units.get(test.key):
        return told("other_unit", unit=str(reading.unit), expected=expected)
    if isinstance(test, ThermometerTest) and test.is_impossible(reading):
        return told("no_room", _BLIP_S, value=str(reading.value)[:20])
    if reading.fault is SunshineFault.STUCK:
        return told("implausible")
    if reading.fault:  # a pyranometer reads a little under zero until the Sun is well up
        return told("implausible", _OVERFLOW_S) if _is_day(site, now) else NO_TELLING
    if test.protects and test.condition.equals is not None and reading.doubted_at is not None:
        if now < reading.doubted_at:
            return Health(lasts_s=reading.doubted_at - now)
        holds_back = Doubt(use.source, keeps_it_on=False) in doubts
        return told("unheard", _BLIP_S) if holds_back else NO_TELLING
    return None


def _of_use(use: Use, site: Site, present: Present, listened_s: float) -> Health:
    test, now, reading = use.test, present.now, present.reading(use.source)
    max_age_s, is_unchanging = test.max_age_s, False
    guards = test.protects and test.if_unknown != test.favourable
    if reading and test.can_use(reading):
        is_unchanging = reading.is_available and not test.sunshine_at
        quiet_s = max(test.max_age_of(reading), _LONGEST_CALM_S * is_unchanging)
        if (fresh_for_s := reading.heard_at + quiet_s - now) > 0:
            return Health(is_well=True, lasts_s=fresh_for_s)
        wait_s = _LATE_READING_S
    elif not test.condition.max_age_s and (
        test.condition.if_unknown is not None or (reading and not test.protects)
    ):
        return WELL  # the settings allow for it to have no value
    else:
        longest_s = LONGEST_INTERRUPTION_S if guards else HOUR_S
        wait_s = min(max_age_s or longest_s, longest_s) if reading else _LATE_READING_S
    # It is given the time to speak, after a start or an outage and after the night.
    patience_s = min(max_age_s, HOUR_S) if max_age_s else HOUR_S if test.protects else DAY_S
    if listened_s < patience_s:
        return Health(lasts_s=patience_s - listened_s)
    looks_s = _LOOK_FOR_DAYLIGHT_S if test.changes_by_itself else math.inf
    if test.changes_by_itself and not (_is_day(site, now) and _is_day(site, now - patience_s)):
        return Health(lasts_s=looks_s)
    text = "silent_guard" if guards else "silent" if reading else "never_heard"
    if is_unchanging and use.source.is_entity:
        text = "unchanging"
    return Health((_symptom(TroubleKind.SILENT, use.naming, text, wait_s),), lasts_s=looks_s)


def _is_day(site: Site, time: float) -> bool:
    return sun_elevation_deg(WindowPlace.of(site.settings), time) > _DAYLIGHT_DEG


def of_device(
    controlled: ControlledDevice,
    naming: Naming,
    present: Present,
    booted_at: float,
    is_heard: bool,
    standing: TroubleKind | None,
) -> Health:
    """`is_heard` is whether its links are up, and `standing` the kind of its open case."""
    device, memory, profile = controlled.device, controlled.memory, controlled.profile
    alone = _of_device_alone(controlled, naming, standing) if is_heard else NO_TELLING
    if not device.protections:
        guards, is_awaited = [], False
    else:
        decision = decide_protections(device, present, memory.machine.wanted)
        guards = [*filter(None, [decision.winner]), *decision.limits]
        is_awaited = decision.is_awaited
    verdicts = [(guard, _is_safe(controlled, guard, booted_at)) for guard in guards]
    for guard, is_safe in verdicts:
        assert isinstance(guard.reason, Answer)
        if guard.name in memory.run.spent:
            fields = {"name": naming.name, "danger": _danger(device.site, guard)}
            return Health(
                (
                    Symptom(TroubleKind.UNPROTECTED, naming.subject, "cut_off", fields),
                    *alone.symptoms,
                )
            )
        # An outage takes the sensors away too, and then it is the one cause.
        if is_safe is False and (is_heard or guard.reason.is_known):
            waits_s = [profile.travel_s + _BEYOND_TRAVEL_S, *(s.wait_s for s in alone.symptoms)]
            text = "unprotected" if guard.reason.is_known else "unprotected_in_doubt"
            fields = {"name": naming.name, "danger": _danger(device.site, guard)}
            symptom = Symptom(TroubleKind.UNPROTECTED, naming.subject, text, fields, min(waits_s))
            return Health((symptom, *alone.symptoms))
    if standing is not TroubleKind.UNPROTECTED:
        return alone
    if any(name.startswith(By.PROTECTION) for name in memory.run.spent):  # its danger is unknown
        return NO_TELLING
    if is_awaited or not is_heard or not all(is_safe for _, is_safe in verdicts):
        return NO_TELLING
    if alone == NO_TELLING:  # the danger has passed, and it has still not answered
        return Health((_symptom(TroubleKind.UNRESPONSIVE, naming, "unresponsive", _BLIP_S),))
    return alone


def _of_device_alone(
    controlled: ControlledDevice, naming: Naming, standing: TroubleKind | None
) -> Health:
    machine, profile = controlled.memory.machine, controlled.profile
    if isinstance(machine.state, Faulted):
        text = "obstructed" if "obstacle" in machine.state.fault else "fault"
        return Health((_symptom(TroubleKind.OBSTRUCTED, naming, text),))
    match status(machine, profile):
        case Status.OFFLINE:
            return Health((_symptom(TroubleKind.OFFLINE, naming, "offline", _BLIP_S),))
        case Status.UNRESPONSIVE:  # its four tries have been the wait
            return Health((_symptom(TroubleKind.UNRESPONSIVE, naming, "unresponsive"),))
        case Status.CONFIRMED:
            return WELL
        case Status.UNCONFIRMED if not profile.can_be_asked:
            # Mostly no better sign will come. But one that has failed must speak, if it ever does.
            speaks = profile.reports and not (profile.may_misreport or profile.habits.may_be_silent)
            return NO_TELLING if speaks and standing is TroubleKind.UNRESPONSIVE else WELL
    return NO_TELLING


def _is_safe(controlled: ControlledDevice, guard: Claim, booted_at: float) -> bool | None:
    """Whether it is where a protection wants it. None if it is only said to be."""
    memory, profile = controlled.memory, controlled.profile
    machine, evidence = memory.machine, memory.machine.evidence
    if not profile.reports or profile.habits.may_be_silent:  # all there is to do is to tell it
        is_the_guards = machine.wanted is not None and machine.wanted.by is guard.by
        return not (is_the_guards and isinstance(machine.state, Due | Queued | Stuck))
    if status(machine, profile) is Status.CONFIRMED:
        return True
    if profile.main_level not in (levels := evidence.believed):
        return False
    if guard.limit:
        return profile.is_at(levels, guard.limit.applied_to(levels))
    if not profile.is_at(levels, guard.state or {}):
        return False
    # A restart or an outage does not undo a confirmation that came after the order.
    if profile.main_level in evidence.seen or evidence.seen_at + booted_at >= (memory.since or 0):
        return True
    return False if profile.can_be_asked else None


def _danger(site: Site, guard: Claim) -> str:
    """The label of the condition that has put the protection in force, or else its own name."""
    assert isinstance(guard.reason, Answer)
    basis = guard.reason.basis
    settings = site.conditions.get(basis.condition.name or "") if basis else None
    is_plain = basis and basis.condition.test and not basis.condition.test.is_negated
    return (is_plain and settings and settings.label) or spoken(str(guard.source))


def _symptom(kind: TroubleKind, naming: Naming, text: str, wait_s: float = 0.0) -> Symptom:
    return Symptom(kind, naming.subject, text, {"name": naming.name}, wait_s)

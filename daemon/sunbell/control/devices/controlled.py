"""One device under control: its memory, and each input and decision that changes that."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sunbell.control.devices.decision import Decision
from sunbell.control.devices.evaluation import Turn, evaluate_device
from sunbell.control.devices.holds import after_edges
from sunbell.control.devices.live_reasons import without_starts
from sunbell.control.devices.memory import from_facts, take
from sunbell.control.effects import Effect, UpdateDevice
from sunbell.control.facts import DeviceFacts, RuleEdge
from sunbell.control.home import SiteDevice
from sunbell.control.orders import states
from sunbell.control.orders.evidence import Evidence, Hop
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import By, Input, Signal
from sunbell.control.present import Present
from sunbell.instant import Instant
from sunbell.makes.make import Habits
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.settings.devices import DeviceState, is_start

_log = logging.getLogger(__name__)

MOST_IN_TURN = 60  # the devices that one may have to wait for, by `device_gap`

# Gives what a device is like, from what its make has learned of it.
ProfileOf = Callable[[SiteDevice, Mapping[str, Any]], Profile]


def real_profile(device: SiteDevice, learned: Mapping[str, Any]) -> Profile:
    """The profile of a device that is sent its orders, and is heard if it reports."""
    wiring, settings = device.wiring, device.settings
    if not wiring.topics or learned.get("is_mute"):
        return device.profile._replace(retains_orders=settings.retain, habits=Habits())
    habits = wiring.habits(learned)
    return device.profile._replace(
        reports=True,
        can_be_asked=bool(wiring.questions([device.profile.main_level], learned)),
        retains_orders=settings.retain,
        shares_messages=habits.mixes_in_cache and settings.channel is not None,
        is_watched=bool(settings.max_on_s),
        has_timer=wiring.has_sure_timer,
        can_stop=bool(wiring.stop_actions(learned)),
        stops_by_position=wiring.make is None and wiring.reads_numbers,
        habits=habits,
    )


def untouched_profile(device: SiteDevice, _: Mapping[str, Any]) -> Profile:
    """The profile of a device in a rehearsal that sends it nothing."""
    return device.profile._replace(habits=Habits())


def simulated_profile(device: SiteDevice, _: Mapping[str, Any]) -> Profile:
    """The profile of a device that does as it is told, and says nothing."""
    return device.profile


@dataclass
class Shared:
    """What all the devices have in common."""

    emit: Callable[[Effect], None]
    profile_of: ProfileOf
    at: Instant
    steps_lights: bool
    gap_s: float = 0.0
    is_stopping: bool = False
    last_order_at_uptime_s: float = -math.inf

    def topics_of(self, device: SiteDevice) -> Sequence[str]:
        """The topics on which a device is heard. Only real ones are."""
        return device.wiring.topics if self.profile_of is real_profile else ()


class ControlledDevice:
    def __init__(self, device: SiteDevice, facts: DeviceFacts, shared: Shared) -> None:
        self.device, self._shared = device, shared
        self.learned: Mapping[str, Any] = {}  # by its make
        self.profile = shared.profile_of(device, self.learned)
        self.memory = from_facts(facts, shared.at.uptime_s, self.profile)
        self.step_lag_s = 0.0  # see `Turn`
        self.edges: list[RuleEdge] = []  # of its rules, since it was last evaluated
        self.decision: Decision | None = None  # the last that could be made
        self.take(Signal.LINK_DOWN)

    @property
    def link(self) -> str:
        """The link by which it is heard."""
        is_an_entity = self.device.settings.homeassistant and self._shared.topics_of(self.device)
        return HOME_ASSISTANT if is_an_entity else BROKER

    @property
    def is_subscribed(self) -> bool:
        return Hop.BROKER not in self.memory.machine.evidence.links_down

    def reconfigure(self, device: SiteDevice, stored: DeviceFacts) -> None:
        """Go on under new settings, in which it is the same device."""
        self.device, self.profile = device, self._shared.profile_of(device, self.learned)
        # These name rules, which may have new names.
        self.memory = self.memory._replace(edge=stored.edge, run=stored.run)
        if stored.wording not in ("", device.wiring.wording):
            self.repeat_order()
        self._update(())

    def repeat_order(self) -> None:
        """Send what is wanted again, unless that is only where a hand has left it."""
        if (wanted := self.memory.machine.wanted) and wanted.by is not By.HAND:
            self.take(Signal.SEND_AGAIN)

    def allow_for_a_lost_ledger(self) -> None:
        """Send it to rest unless something claims it, since a rule may have left it on or out."""
        device = self.device
        starts = [is_start(state) for _, state in device.rules]
        starts += [bool(limit.at_least) for _, limit in device.limits]
        if any(starts) and device.settings.kind != "blind":
            self.memory = without_starts(device, self.memory)._replace(may_have_been_left_on=True)
            self.take(Signal.LEAVE_ALONE)
        elif not self.profile.reports:
            self.repeat_order()

    def learn(self, learned: Mapping[str, Any]) -> None:
        self.learned = {**self.learned, **learned}
        self.profile = self._shared.profile_of(self.device, self.learned)

    def assume_at(self, state: DeviceState) -> None:
        """Take a simulated device to be there, in place of all that the real one has said."""
        # A ban goes by where it is seen. All else makes do with what was sent, which is quicker.
        if self.device.wiring.topics and any(each.limit for each in self.device.protections):
            evidence = Evidence(reported=state, baseline=state, seen=state)
        elif self.memory.machine.evidence.reported:
            evidence = Evidence()
        else:
            return
        self.memory = self.memory._replace(machine=self.memory.machine._replace(evidence=evidence))

    def take(self, event: Input) -> None:
        """Give its state machine one input. An order that this calls for goes at `evaluate`."""
        was_offline = self.memory.machine.evidence.is_offline
        self.memory, effects = take(self.memory, event, self._shared.at, self.profile)
        is_offline = self.memory.machine.evidence.is_offline
        if is_offline != was_offline and event is not Signal.LINK_DOWN:
            _log.info("%s is %s", self.device.key, "offline" if is_offline else "online")
        self._update(effects)

    def evaluate(self, present: Present) -> float:
        """Decide what it should be and act on that, and give when to evaluate it again."""
        shared, device, at = self._shared, self.device, self._shared.at
        if self.edges:
            self.memory, self.edges = after_edges(device, self.memory, self.edges, at.now), []
        turn = Turn(
            shared.last_order_at_uptime_s + shared.gap_s,
            self.step_lag_s,
            MOST_IN_TURN * shared.gap_s,
            shared.is_stopping,
        )
        self.memory, decision, effects, until = evaluate_device(
            device, self.memory, present, at.uptime_s, self.profile, turn
        )
        self.decision = decision or self.decision
        self._update(effects, decision)
        if decision and not shared.steps_lights:
            return decision.until
        for effect in effects:
            if isinstance(effect, states.Send):
                shared.last_order_at_uptime_s = at.uptime_s
            elif isinstance(effect, states.WakeAt):
                until = min(until, at.time_at(effect.at))
        return until

    def _update(self, effects: Sequence[states.Effect], decision: Decision | None = None) -> None:
        update = UpdateDevice(
            self.device, self.memory, self.profile, self.learned, effects, decision
        )
        self._shared.emit(update)

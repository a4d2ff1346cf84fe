"""All the controls of the settings, and the news that reaches them."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable

from sunbell.outputs.mqtt.inbox import CaughtUp, Heard
from sunbell.plan.events import Event
from sunbell.plan.rules.series import is_active
from sunbell.plan.sites import Sites
from sunbell.service.control import Control, Means, SunNow
from sunbell.service.courier import Courier
from sunbell.service.latches import Latches
from sunbell.service.ledger import Ledger
from sunbell.service.rule_controls import MomentControl, SpanControl, rule_key
from sunbell.service.sensors import Sensor, Sensors
from sunbell.settings.model import Settings

_log = logging.getLogger(__name__)

_SWITCH = "enabled"
_SET = "/enabled/set"
_WORDS = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
_SITES_AT_ONCE = 2000


class Controls:
    def __init__(self, ledger: Ledger, courier: Courier, show: Callable[[str, str], None]) -> None:
        self._ledger, self._courier, self._show = ledger, courier, show
        self._latches = Latches(ledger, courier)
        self._sensors = Sensors(ledger)
        self._controls: dict[str, Control] = {}
        self._dependants: dict[Sensor, list[Control]] = {}
        self._stirred: dict[Control, None] = {}  # those with something to act on, in order
        self._starting = True

    @property
    def next_due(self) -> float:
        return self._sensors.next_due

    @property
    def listening_for_news(self) -> bool:
        return self._sensors.waiting

    @property
    def topics(self) -> Iterable[str]:
        switches = [f"{self._prefix}/+/+/+{_SET}"] if self._controls else []
        return [*switches, *self._sensors.topics]

    def __getitem__(self, key: str) -> Control:
        return self._controls[key]

    def configure(self, settings: Settings, sites: Sites, now: float) -> None:
        self._prefix, self._sites = settings.mqtt.prefix, sites
        means = Means(
            self._courier, self._latches, self._show, settings.service.catch_up_s, SunNow(sites)
        )
        self._controls, self._dependants, self._stirred = {}, defaultdict(list), {}
        for site in sites:
            for rule in site.rules:
                sensors = tuple(self._sensors.get(c, site.name, now) for c in rule.settings.only_if)
                kind = SpanControl if rule.settings.is_span else MomentControl
                self._add(kind(means, site, rule, sensors))
        self._sensors.keep_only(set(self._dependants))
        self._latches.keep_only(self._controls)
        for key in self._ledger.facts(_SWITCH).keys() - self._controls.keys():
            self._ledger.remember(_SWITCH, key, None)

    def resume(self, now: float) -> None:
        """After any interruption: take the planned states from the plan itself."""
        for rule, its_sites in self._sites.by_rule():
            for sites in its_sites.batches(_SITES_AT_ONCE):
                active = is_active(sites, rule, now).tolist() if rule.settings.is_span else []
                for row, site in enumerate(sites):
                    control = self._controls[rule_key(site, rule)]
                    if isinstance(control, SpanControl):
                        control.resume(active[row], self._starting)
                    elif isinstance(control, MomentControl):
                        control.forget()
        for control in self._controls.values():
            control.show()
        self._stirred, self._starting = dict.fromkeys(self._controls.values()), False

    def take(self, event: Event, why: str) -> bool:
        """False if the event is no control's."""
        if (rule := event.rule) is None:
            return False
        control = self._controls[rule_key(event.site, rule)]
        control.take(event, why)
        self._stirred[control] = None
        return True

    def hear(self, news: Heard | CaughtUp, now: float) -> None:
        if isinstance(news, CaughtUp):
            self._sensors.caught_up(news.topics)
            return
        self._sensors.hear(news, now)
        key = news.topic.removeprefix(f"{self._prefix}/").removesuffix(_SET)
        # A retained command would undo every later one at each reconnection.
        if news.topic.endswith(_SET) and key in self._controls and not news.retained:
            self._command(self._controls[key], news.payload)

    def shift(self, step_s: float) -> None:
        self._sensors.shift(step_s)

    def act(self, now: float, why: str) -> None:
        for sensor in self._sensors.changed(now):
            self._stirred.update(dict.fromkeys(self._dependants[sensor]))
        stirred, self._stirred = self._stirred, {}
        for control in stirred:
            control.act(now, why)

    def _add(self, control: Control) -> None:
        self._controls[control.key] = control
        control.enabled = self._ledger.facts(_SWITCH).get(control.key, control.enabled)
        for sensor in control.sensors:
            self._dependants[sensor].append(control)

    def _command(self, control: Control, payload: str) -> None:
        enabled = _WORDS.get(payload.strip().lower())
        if enabled is None:
            _log.warning("%s%s takes ON or OFF", control.key, _SET)
        elif enabled != control.enabled:
            _log.info("%s is switched %s", control.key, "on" if enabled else "off")
            self._ledger.remember(_SWITCH, control.key, enabled)
            control.switch(enabled)
            self._stirred[control] = None

"""Takes switches and modes back from their retained topics, when the ledger may have lost them."""

from collections.abc import Iterator

from sunbell.delivery.mqtt.inbox import CaughtUp, Heard, News
from sunbell.home.parts import Part, Parts, SiteRule, Switchable
from sunbell.home.site_conditions import SiteMode
from sunbell.service.modes import Modes
from sunbell.service.switches import Switches
from sunbell.settings.values.names import SWITCH_WORDS

_PATIENCE_S = 30.0  # after that, rules go on without the broker


class Recall:
    """It listens once, on the first connection. sunbell publishes nothing before that is over."""

    def __init__(self, switches: Switches, modes: Modes, is_needed: bool, uptime_s: float) -> None:
        self._switches, self._modes, self._is_listening = switches, modes, is_needed
        self._gives_up_at = uptime_s + _PATIENCE_S
        self.topics: dict[str, tuple[Switchable | SiteMode, str]] = {}  # and the switch's name

    def configure(self, parts: Parts, prefix: str) -> None:
        self.topics = {}
        for key, part in parts.by_key.items() if self._is_listening else ():
            if isinstance(part, SiteMode):
                self.topics[f"{prefix}/{key}"] = part, ""
            elif isinstance(part, Switchable):
                self.topics[f"{prefix}/{key}/enabled"] = part, "enabled"
            if isinstance(part, SiteRule):
                self.topics[f"{prefix}/{key}/skip_next"] = part, "skip_next"

    def holds_rules_for_s(self, uptime_s: float) -> float:
        """How much longer no rule may act, since it may turn out to be switched off."""
        return max(self._gives_up_at - uptime_s, 0.0) if self.topics else 0.0

    def hear(self, news: News, now: float) -> Iterator[Part]:
        """Take in the broker's news, and give the parts that it bears on."""
        if isinstance(news, CaughtUp):
            self._is_listening, self.topics = False, {}
        elif isinstance(news, Heard) and news.replay and news.topic in self.topics:
            (part, name), on = self.topics[news.topic], SWITCH_WORDS.get(news.payload.lower())
            if on is None:
                return
            if isinstance(part, SiteMode):
                yield from self._modes.switch(part, on, now)
            else:
                yield from self._switches.switch(part, name, on, now)

"""A device's topics and payloads at one site, whether by its make or as the settings spell them."""

import hashlib
import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from sunbell.errors import InputError
from sunbell.makes.make import EMPTY, Address, Habits, Levels, Message, Report
from sunbell.makes.makes import BASE_TOPICS, MAKES, MAKES_WITH_SURE_TIMER, MAKES_WITH_TIMER
from sunbell.makes.slats import SlatScale
from sunbell.makes.spelling import read_end
from sunbell.settings.actions import Call, Publish
from sunbell.settings.conditions import amount_in
from sunbell.settings.devices import DeviceSettings, DeviceState
from sunbell.settings.values.names import SWITCH_WORDS, topic_level
from sunbell.settings.values.templates import Template


class Wiring:
    def __init__(self, settings: DeviceSettings, site_name: str, name: str) -> None:
        self.settings, self.names = settings, {"site": site_name, "device": name}
        self.make = MAKES.get(settings.make or "")
        device_topic = getattr(settings, settings.make or "publish").fill(self.names)
        kind: Any = "cover" if settings.is_cover else settings.kind
        base = settings.base_topic.fill(self.names).rstrip("/") if settings.base_topic else None
        self.address = Address(kind, device_topic, settings.channel, topic_level(name))._replace(
            base_topic=None if base == BASE_TOPICS.get(settings.make or "") else base,
            has_position=settings.has_position,
            slats_open_at=settings.slats_open_at,
        )

    @cached_property
    def topics(self) -> list[str]:
        """Where it reports; none if it cannot."""
        if self.make:
            return self.make.topics(self.address)
        return [topic.fill(self.names)] if (topic := self.settings.state_topic) else []

    def questions(self, level_names: Collection[str], learned: Mapping[str, Any]) -> list[Message]:
        """What makes it report these levels of a state; nothing if it cannot be asked.

        `learned`, here and below, is what its make has learned from its reports.
        """
        if not self.make or "questions" in self.settings.lacks:
            return []
        names = ["position" if name == "extended" else name for name in level_names]
        return self.make.questions(self.address._replace(learned=learned), names)

    def habits(self, learned: Mapping[str, Any]) -> Habits:
        usual = self.make.HABITS if self.make else Habits(may_hide_a_bridge=self.reads_numbers)
        habits: Habits = learned.get("habits", usual)
        if (scale := self._slat_scale(learned)).span < 100:
            # The tolerance is in the device's numbers, to which an order is also rounded.
            step = scale.tilt_step(max(self.settings.tolerance, 1))
            habits = habits._replace(ignored_tilt_step=step)
        is_one_way = {"position", "questions"} <= {*self.settings.lacks}
        return habits._replace(may_be_silent=True) if is_one_way else habits

    def read(self, topic: str, payload: str, learned: Mapping[str, Any]) -> Report:
        """What a message says, with its tilt counted from 0 for shut to 100 for open."""
        assert self.make is not None
        report = self.make.read(self.address._replace(learned=learned), topic, payload)
        if report.levels.tilt is None:
            return report
        tilt = self._slat_scale({**learned, **report.learned}).to_tilt(report.levels.tilt)
        return report._replace(levels=report.levels._replace(tilt=tilt))

    def stop_actions(self, learned: Mapping[str, Any]) -> list[Publish]:
        """What to publish to stop a cover; nothing for one by its topics."""
        messages = self.make.stop(self.address._replace(learned=learned)) if self.make else []
        return list(map(self._action, messages))

    @cached_property
    def is_reversed(self) -> bool:
        """Whether a cover counts its position the other way round from the settings."""
        return self.settings.invert or self.settings.extended_is == 0

    @property
    def state_field(self) -> str:
        return self.settings.state_field or ("position" if self.reads_numbers else "state")

    @property
    def reads_numbers(self) -> bool:
        """Whether its `state_topic` must give a number, and not a word."""
        return self.settings.is_cover and self.settings.has_position

    @cached_property
    def digest(self) -> str:
        """It changes with an edit that makes it another device, of which nothing is known."""
        settings = self.settings
        words = repr(
            [
                settings.kind,
                settings.make,
                *self.address[1:3],
                settings.invert,
                settings.extended_is,
            ]
        )
        words += self.address.base_topic or ""
        return hashlib.blake2s(words.encode(), digest_size=4).hexdigest()

    @cached_property
    def wording(self) -> str:
        """A digest that changes with an edit of how its orders are published."""
        words = repr([str(self.settings.payload), self.settings.retain])
        of_slats = self.settings.slats_open_at, self.settings.tilt_topic, self.settings.tilt_payload
        words += "".join(str(each) for each in of_slats if each is not None)
        return hashlib.blake2s(words.encode(), digest_size=4).hexdigest()

    def check(self, state: DeviceState | None) -> None:
        """Raise InputError if it cannot take this state, or its make has no such channel."""
        for level in self.settings.lacks:
            if level != "position" and level in (state or ()):
                raise InputError(f"this {self.settings.kind} lacks {level}; leave that out")
        if self.make:
            self.make.check(self.address, self._levels(state) if state else Levels())

    def has_timer(self, max_on_s: float) -> bool:
        """Whether an "on" can tell the device to switch itself off after this long.

        An inverted relay has none: its "on" is the make's "off".
        """
        settings = self.settings
        make = MAKES_WITH_TIMER.get(settings.make or "")
        if make is None or settings.is_cover or settings.invert or "timer" in settings.lacks:
            return False
        return max_on_s <= make.LONGEST_TIMER_S

    @property
    def has_sure_timer(self) -> bool:
        """Whether it has a timer that can be renewed and cleared."""
        return self.settings.make in MAKES_WITH_SURE_TIMER and self.has_timer(0)

    def untimed_actions(self, state: DeviceState, learned: Mapping[str, Any]) -> list[Publish]:
        """As `actions`, for a device whose timer may be running, and is no longer wanted."""
        make, address = MAKES_WITH_TIMER[self.settings.make or ""], self.address
        messages = make.untimed_orders(address._replace(learned=learned), self._levels(state))
        return list(map(self._action, messages))

    def adjustments(
        self, levels: DeviceState, learned: Mapping[str, Any], fade_s: float
    ) -> list[Publish]:
        """What to publish to set a light's `brightness`, `kelvin` or both, as far as it has them.

        It may switch the lamp on, unless its habits say `adjusts_without_switching_on`.
        """
        if not (levels := self.settings.light_levels(levels)):
            return []
        if not self.make:
            return self.actions({"on": True, **levels})
        address = self.address._replace(learned=learned)
        messages = self.make.adjustments(address, Levels(**levels), math.ceil(fade_s))
        return list(map(self._action, messages))

    def actions(
        self,
        state: DeviceState,
        learned: Mapping[str, Any] = EMPTY,
        off_after_s: float | None = None,
    ) -> list[Publish]:
        """What to publish to bring it to this state. An "on" sets its timer, if it has one."""
        settings, levels = self.settings, self._levels(state)
        address, scale = self.address._replace(learned=learned), self._slat_scale(learned)
        if levels.tilt is not None:
            levels = levels._replace(tilt=scale.to_device(levels.tilt))
        if off_after_s is not None and state.get("on") and self.has_timer(off_after_s):
            seconds = max(1, math.ceil(off_after_s))  # to most makes, 0 means no timer
            messages = MAKES_WITH_TIMER[settings.make or ""].timed_orders(address, levels, seconds)
            return list(map(self._action, messages))
        if self.make:
            return list(map(self._action, self.make.orders(address, levels)))
        values = {**state, **levels._asdict(), "state": "ON" if levels.on else "OFF"}
        if not settings.has_position:
            values["state"] = "OPEN" if levels.position else "CLOSE"
        if levels.brightness is None:
            values["brightness"] = 100 if state.get("on") else 0
        if settings.kind == "blind":
            position = settings.reachable(state)["position"]
            tilt = state.get("tilt", position)  # else as far open as the blind
            values["slat_angle"] = round(0.9 * (100 - tilt), 1)
            if levels.tilt is None:
                is_scaled = settings.slats_open_at is not None
                values["tilt"] = scale.to_device(tilt) if is_scaled else levels.position
        default = "${position}" if settings.is_cover else "${state}"
        bodies = [(self.address.name, settings.payload or Template.parse(default))]
        if settings.tilt_topic and "tilt" in state:
            payload = settings.tilt_payload or Template.parse("${tilt}")
            bodies.append((settings.tilt_topic.fill(self.names), payload))
        return [
            Publish.model_construct(
                publish=Template.of(topic),
                payload=payload.with_values(values),
                qos=settings.qos,
                retain=settings.retain,
            )
            for topic, payload in bodies
        ]

    def levels_in(self, value: str) -> Levels:
        """What the value of `state_field` says, for a device with no make."""
        amount = amount_in(value)
        if self.settings.is_cover:
            known = amount is not None and 0 <= amount <= 100
            end = None if self.reads_numbers else read_end(value)
            return Levels(position=round(amount or 0) if known else end)
        return Levels(on=SWITCH_WORDS.get(value.lower(), None if amount is None else amount > 0))

    def state_in(self, levels: Levels) -> DeviceState:
        """As much of a state as a report tells."""
        settings = self.settings
        state: dict[str, Any] = {"on": None if levels.on is None else levels.on != settings.invert}
        if settings.kind == "light":
            state |= {"brightness": levels.brightness, "kelvin": levels.kelvin}
        elif settings.kind == "blind":
            state = {"position": self.turned(levels.position), "tilt": levels.tilt}
        elif settings.kind == "awning":
            state = {"extended": self.turned(levels.position)}
        return {key: value for key, value in state.items() if value is not None}

    def _levels(self, state: DeviceState) -> Levels:
        if self.settings.is_cover:
            state = self.settings.reachable(state)
            position = self.turned(state.get("position", state.get("extended")))
            return Levels(position=position, tilt=state.get("tilt"))
        on = state["on"] != self.settings.invert
        return Levels(on, state.get("brightness"), self.settings.reachable(state).get("kelvin"))

    def _slat_scale(self, learned: Mapping[str, Any]) -> SlatScale:
        """The scale of a tilt in its make's `Levels`. The settings outrank what it has said."""
        if self.make and self.make.HABITS.scales_tilt:
            return SlatScale()
        if self.settings.slats_open_at is not None:
            return SlatScale.opening_at(self.settings.slats_open_at)
        return learned.get("slat_scale") or SlatScale()

    def turned(self, percent: int | None) -> int | None:
        """A cover's own position as the settings count it, and the other way."""
        return 100 - percent if self.is_reversed and percent is not None else percent

    def _action(self, message: Message) -> Publish:
        (topic, payload), action = message, Call if self.settings.homeassistant else Publish
        return action.model_construct(publish=Template.of(topic), payload=Template.of(payload))

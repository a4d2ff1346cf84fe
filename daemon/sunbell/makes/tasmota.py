"""Tasmota: one command a topic. A channel is the number of a relay or shutter, from 1."""

import re
from collections.abc import Collection

from sunbell.errors import InputError
from sunbell.makes import spelling, tasmota_announcement
from sunbell.makes.make import DIMMER, Address, Habits, Levels, Message, Motion, Ranges, Report
from sunbell.makes.slats import SlatScale
from sunbell.makes.tasmota_announcement import SlatAngles

HABITS = Habits(scales_tilt=True, tells_motion=True)
BASE_TOPIC = tasmota_announcement.DEFAULT_FULL_TOPIC
LONGEST_TIMER_S = 24 * 86400  # it counts milliseconds in 31 bits
TIMER_FAILS = "after a reboot it comes on with no timer, unless you set PowerOnState 0"
_KELVIN_RANGE = 2000, 6535  # 500 to 153 mireds
_RGB_AND_TWO_WHITES = 5  # channels


def check(address: Address, levels: Levels) -> None:
    remedy = "Tasmota counts its relays and shutters from 1 to 32"
    spelling.check_channel(address, "[1-9]|[12][0-9]|3[0-2]", remedy)
    spelling.check_kelvin(levels.kelvin, *_KELVIN_RANGE, "Tasmota")
    full_topic = address.base_topic or BASE_TOPIC
    if "%prefix%" not in full_topic or "%" in re.sub("%prefix%|%topic%", "", full_topic):
        raise InputError(
            'base_topic is Tasmota\'s FullTopic, as in "%topic%/%prefix%/"; it needs %prefix%, '
            "and any other name but %topic% must be written out"
        )


def orders(address: Address, levels: Levels) -> list[Message]:
    if address.kind == "cover":
        target = str(levels.position)
        if levels.tilt is not None:
            target += f",{_slat_scale(address).to_device(levels.tilt)}"
        return _commands(address, {f"ShutterPosition{address.channel or 1}": target})
    power = _commands(address, {f"POWER{address.channel or ''}": spelling.to_word(levels.on)})
    adjusting = adjustments(address, levels, fade_s=0)
    if address.learned.get("habits", HABITS).adjusts_without_switching_on:
        return adjusting + power
    # Dimmer switches the light on by itself, and without a flash at the old brightness.
    return power + adjusting if levels.brightness is None else adjusting


def timed_orders(address: Address, levels: Levels, off_after_s: int) -> list[Message]:
    """TimedPower would switch it on by itself, but firmware before 13.4 does not know it."""
    timer = _commands(address, {f"TimedPower{address.channel or 1}": 1000 * off_after_s})
    return orders(address, levels) + timer


def untimed_orders(address: Address, levels: Levels) -> list[Message]:
    """Its timer outlasts any other order. An empty TimedPower clears it, and switches nothing."""
    return orders(address, levels) + _commands(address, {f"TimedPower{address.channel or 1}": ""})


def light_ranges(address: Address) -> Ranges:
    return {**DIMMER, "kelvin": _KELVIN_RANGE}


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """These switch a lamp on unless it has SetOption20. It fades as its own `Fade` says."""
    mireds = spelling.to_mireds(levels.kelvin)
    return _commands(address, {"Dimmer": levels.brightness, "CT": mireds})


def stop(address: Address) -> list[Message]:
    return [(_topic(address, "cmnd", f"ShutterStop{address.channel or 1}"), "")]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    if address.kind != "cover":
        return [(_topic(address, "cmnd", "STATE"), "")]
    # An empty ShutterPosition always answers, but turns the slats of an inverted shutter that
    # stands at either end. Status 10 moves nothing, but may name a shutter only once after a move.
    shutter = address.learned.get("shutter")
    if shutter and not (shutter.is_inverted and shutter.slats):
        return [(_topic(address, "cmnd", f"ShutterPosition{address.channel or 1}"), "")]
    return [(_topic(address, "cmnd", "Status"), "10")]


def topics(address: Address) -> list[str]:
    if address.kind == "cover":
        more = [
            _topic(address, "tele", "SENSOR"),
            _topic(address, "stat", "STATUS10"),
            tasmota_announcement.TOPIC,
        ]
    else:
        more = [
            _topic(address, "tele", "STATE"),
            *(_topic(address, "stat", key) for key in _power_keys(address)),
            *[tasmota_announcement.TOPIC] * (address.kind == "light"),
        ]
    return [_topic(address, "tele", "LWT"), _topic(address, "stat", "RESULT"), *more]


def read(address: Address, topic: str, payload: str) -> Report:
    if topic == _topic(address, "tele", "LWT"):
        return Report(presence=spelling.presence(spelling.read_word(payload, "Online", "Offline")))
    if topic.endswith("/config"):
        return _read_announcement(address, spelling.parse(payload))
    if address.kind != "cover":
        return Report(_levels(address, topic, payload), in_colour=_is_in_colour(payload))
    message = spelling.parse(payload)
    sensors = spelling.field(message, "StatusSNS") or message
    return _read_shutter(address, spelling.field(sensors, f"Shutter{address.channel or 1}"))


def _levels(address: Address, topic: str, payload: str) -> Levels:
    last_level = topic.rpartition("/")[2]
    if last_level in _power_keys(address):
        return Levels(on=spelling.read_word(payload))
    report = spelling.parse(payload)
    powers = (spelling.field(report, key) for key in _power_keys(address))
    on = spelling.read_word(next(filter(None, powers), None))
    if address.kind == "switch":
        return Levels(on=on)
    return Levels(
        on=on,
        brightness=spelling.read_number(spelling.field(report, "Dimmer")),
        kelvin=spelling.read_mireds(spelling.field(report, "CT")),
    )


def _is_in_colour(payload: str) -> bool | None:
    """Whether red, green or blue is lit, in a lamp with two whites too. `CT` stays as it was."""
    channels = spelling.list_of(spelling.field(spelling.parse(payload), "Channel"))
    return any(channels[:3]) if len(channels) == _RGB_AND_TWO_WHITES else None


def _power_keys(address: Address) -> list[str]:
    """The relay's names in a report. A device with only one leaves the number out."""
    return ["POWER", "POWER1"] if address.channel in (None, "1") else [f"POWER{address.channel}"]


def _read_announcement(address: Address, announcement: object) -> Report:
    if tasmota_announcement.roots(announcement)[0] != _root(address, "cmnd"):
        return Report()  # it is another device's
    if address.kind == "light":
        stays_off = spelling.field(announcement, "so", "20") == 1  # SetOption20
        return Report(learned={"habits": HABITS._replace(adjusts_without_switching_on=stays_off)})
    shutter = tasmota_announcement.shutter(announcement, int(address.channel or 1))
    slats = (shutter and shutter.slats) or SlatAngles()
    step = slats.scale(address.slats_open_at).tilt_step(slats.ignored_step)
    habits = HABITS._replace(ignored_tilt_step=step)
    return Report(learned={"shutter": shutter, "slats": slats, "habits": habits})


def _read_shutter(address: Address, shutter: object) -> Report:
    position = spelling.read_number(spelling.field(shutter, "Position"))
    target = spelling.read_number(spelling.field(shutter, "Target"))
    degrees = spelling.read_number(spelling.field(shutter, "Tilt"), -128, 127)
    direction = spelling.read_number(spelling.field(shutter, "Direction"), -1, 1)
    # ShutterInvert turns Position and Target round, but not Direction.
    if direction and position is not None and target is not None and target != position:
        direction = 1 if target > position else -1
    tilt = None if degrees is None else _slat_scale(address).to_tilt(degrees)
    return Report(
        Levels(position=position, tilt=tilt),
        motion=None if direction is None else Motion(direction),
        target=target,
    )


def _slat_scale(address: Address) -> SlatScale:
    slats: SlatAngles = address.learned.get("slats") or SlatAngles()
    return slats.scale(address.slats_open_at)


def _commands(address: Address, commands: dict[str, object]) -> list[Message]:
    """A message for each command whose value is not None."""
    return [
        (_topic(address, "cmnd", command), str(value))
        for command, value in commands.items()
        if value is not None
    ]


def _root(address: Address, prefix: str) -> str:
    full_topic = address.base_topic or BASE_TOPIC
    return full_topic.replace("%prefix%", prefix).replace("%topic%", address.name)


def _topic(address: Address, prefix: str, last_level: str) -> str:
    return f"{_root(address, prefix)}/{last_level}"

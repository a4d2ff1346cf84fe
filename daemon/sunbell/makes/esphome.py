"""ESPHome. A channel is an object id, by default the device's name in the settings."""

from collections.abc import Collection

from sunbell.makes import spelling
from sunbell.makes.make import ANY_WHITE, Address, Habits, Levels, Message, Motion, Ranges, Report

_FULL_BRIGHTNESS = 255
_MOTIONS = {"opening": Motion.UP, "closing": Motion.DOWN}
_MOTIONS |= dict.fromkeys(("open", "closed", "unknown"), Motion.STILL)
HABITS = Habits(tells_motion=True, adjusts_without_switching_on=True)


def check(address: Address, levels: Levels) -> None:
    remedy = 'use the object id in its ESPHome topics, such as "porch_light"'
    spelling.check_channel(address, spelling.WORD, remedy)


def orders(address: Address, levels: Levels) -> list[Message]:
    base = _base(address)
    if address.kind == "cover":
        wanted = {"position": levels.position, "tilt": levels.tilt}
        messages = [
            (f"{base}/{name}/command", str(percent))
            for name, percent in wanted.items()
            if percent is not None
        ]
        if not address.has_position:
            messages[0] = f"{base}/command", "OPEN" if levels.position else "CLOSE"
        return messages
    state = "ON" if levels.on else "OFF"
    if address.kind == "switch":
        return [(f"{base}/command", state)]
    return [_light_command(address, levels)]


def light_ranges(address: Address) -> Ranges:
    return ANY_WHITE  # the node keeps a colour within the lamp's range


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    return [_light_command(address, levels, fade_s)]


def stop(address: Address) -> list[Message]:
    return [(f"{_base(address)}/command", "STOP")]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    """No messages: it cannot be asked, and its reports are retained."""
    return []


def topics(address: Address) -> list[str]:
    ends = ["position/state", "tilt/state", "state"] if address.kind == "cover" else ["state"]
    return [f"{address.name}/status", *(f"{_base(address)}/{end}" for end in ends)]


def read(address: Address, topic: str, payload: str) -> Report:
    if topic == f"{address.name}/status":
        return Report(presence=spelling.presence(spelling.read_word(payload, "online", "offline")))
    if address.kind == "cover" and topic == f"{_base(address)}/state":
        # One that has a position calls every one above 0 "open".
        position = None if address.has_position else spelling.read_end(payload)
        return Report(Levels(position=position), motion=_MOTIONS.get(payload))
    return Report(_levels(address, topic, payload), in_colour=_is_in_colour(payload))


def _levels(address: Address, topic: str, payload: str) -> Levels:
    if address.kind == "switch":
        return Levels(on=spelling.read_word(payload))
    report = spelling.parse(payload)
    if address.kind == "cover":
        percent = spelling.read_number(report)
        return Levels(tilt=percent) if topic.endswith("/tilt/state") else Levels(position=percent)
    return Levels(
        on=spelling.read_word(spelling.field(report, "state")),
        brightness=spelling.read_brightness(spelling.field(report, "brightness"), _FULL_BRIGHTNESS),
        kelvin=spelling.read_mireds(spelling.field(report, "color_temp")),
    )


def _is_in_colour(payload: str) -> bool | None:
    """Whether its colour LEDs are lit alone, or tint its white ones."""
    report = spelling.parse(payload)
    if not (mode := spelling.text_of(spelling.field(report, "color_mode"))):
        return None
    red, green, blue = (spelling.field(report, "color", part) for part in "rgb")
    return mode == "rgb" or not red == green == blue


def _light_command(address: Address, levels: Levels, fade_s: int | None = None) -> Message:
    fields: dict[str, object] = {
        "state": spelling.to_word(levels.on),
        "brightness": spelling.to_scale(levels.brightness, _FULL_BRIGHTNESS),
        "color_temp": spelling.to_mireds(levels.kelvin),
        "transition": fade_s,
    }
    return f"{_base(address)}/command", spelling.to_json(fields)


def _base(address: Address) -> str:
    return f"{address.name}/{address.kind}/{address.channel or address.alias}"

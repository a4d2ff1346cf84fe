"""A device behind Zigbee2MQTT at its default settings.

Every message holds the whole cache, and none is retained. An order is echoed once the device has
acknowledged it. A question reads only the keys that it names, and gives one message for each.
"""

import json
import zlib

from tests.support.devices.body import COLOURS
from tests.support.devices.bridged import Bridge, Bridged

BRIDGE = "zigbee2mqtt/bridge"
FULL = 254


class ZigbeeBridge(Bridge):
    def say_online(self):
        self.say(f"{BRIDGE}/state", {"state": "online"}, retain=True)

    def stop(self):
        self.is_listening = False
        self.say(f"{BRIDGE}/state", {"state": "offline"}, retain=True)
        for device in self.devices:
            device.link_quality = {}

    kill = stop  # its will is the same message

    def greet_home_assistant(self):
        """What it does 30 s after Home Assistant has started, if it is set up for that."""
        self.start()

    def log_error(self, text):
        self.say(f"{BRIDGE}/logging", {"level": "error", "message": f"z2m: {text}"})


class Zigbee2Mqtt(Bridged):
    """Reports each level that changes. After a reboot it announces itself.

    With `tuya=True` it is a motor that has no echo, takes no questions and reports only arrivals.
    Availability is off by default, so that topic is used only by `vanish` and the return from it.

    As the Zigbee Cluster Library has it, a bulb that is off ignores a level that does not switch
    it on, unless it `executes_if_off`. The bridge echoes that level all the same.
    """

    bridge_type = ZigbeeBridge
    executes_if_off = False
    has_timer = True

    def __init__(self, *arguments, tuya=False, **options):
        self.is_tuya = tuya
        self.has_tilt = self.reports_travel = not tuya
        super().__init__(*arguments, **options)
        self.ieee = f"0x{zlib.crc32(self.name.encode()):016x}"
        self.cache, self.told = {}, self.readings()
        self.link_quality = {}  # which the bridge does not save with the cache

    def listen(self):
        self.base = f"zigbee2mqtt/{self.name}"
        will = f"{self.base}/availability", '{"state":"offline"}'
        return [f"{self.base}/set", f"{self.base}/get"], will

    def readings(self):
        """For each key that can be read, what the bridge caches when it does so."""
        if self.kind == "cover":
            lift = {"position": self.position, "state": "OPEN" if self.position else "CLOSE"}
            lift |= {"running": False} if self.is_tuya else {}
            return {"position": lift} | ({"tilt": {"tilt": self.tilt}} if self.has_tilt else {})
        readings = {"state": {"state": "ON" if self.on else "OFF"}}
        if self.kind == "light":
            mireds = round(1e6 / self.kelvin)
            readings["brightness"] = {"brightness": round(self.brightness / 100 * FULL)}
            readings["color_temp"] = {"color_mode": "color_temp", "color_temp": mireds}
            if self.colour:  # the real one also gives the nearest white, which may be the last
                xy = dict(zip("xy", COLOURS[self.colour][1], strict=True))
                readings["color_temp"] |= {"color_mode": "xy", "color": xy}
        return readings

    def pair(self):
        for values in self.readings().values():
            self.cache |= values
        self.tell({})

    def repeat_cache(self):
        if self.cache:
            self.say(self.base, dict(sorted((self.cache | self.link_quality).items())))

    def tell(self, values):
        self.link_quality = {"linkquality": 120}
        self.cache |= values
        self.repeat_cache()

    def report(self):
        before, self.told = self.told, self.readings()
        for key, values in self.told.items():
            if values != before[key] and self.is_heard:
                self.tell(values)

    def come_back(self):
        self.say(f"{self.base}/availability", {"state": "online"}, retain=True)
        self.pair()

    def reboot(self):
        self.change(on=False, position=self.position, tilt=self.tilt)
        self.announce()

    def announce(self):
        """It has power again, in whatever state it now is."""
        self.told = self.readings()
        if self.is_heard:
            device = {"friendly_name": self.name, "ieee_address": self.ieee}
            self.say(f"{BRIDGE}/event", {"data": device, "type": "device_announce"})
        if self.is_offline:
            self.connect()
        elif self.is_heard and self.checks_at_once:
            self.check()

    def check(self):
        """2 s after an announcement, the bridge reads whether it is on, and nothing else."""
        if self.kind == "cover":
            return
        if self.deaf:
            self.bridge.log_error(f"Failed to read state of '{self.name}' after reconnect (no ack)")
        else:
            self.tell(self.readings()["state"])

    def receive(self, topic, payload):
        if self.bridge.is_listening:
            message = json.loads(payload)
            (self.answer if topic == f"{self.base}/get" else self.carry_out)(message)

    def answer(self, question):
        for key in in_turn(question):
            if self.is_tuya or key not in self.readings():
                self.bridge.log_error(f"No converter available for 'get' '{key}' ()")
            elif self.deaf:
                self.log_loss("get", key)
            else:
                self.tell(self.readings()[key])

    def carry_out(self, order):
        """The echo follows the last radio command, so reports of earlier ones come before it."""
        commands, echo = self.commands_in(order), {}
        if self.deaf:
            for key in commands:
                self.log_loss("set", key)
            return
        if "on_time" in order and order.get("state") == "ON" and "brightness" not in order:
            self.start_timer(order["on_time"])
            return
        self.orders += 1
        self.last_fade_s = order.get("transition")
        for count, (levels, echoed) in enumerate(commands.values(), start=1):
            if self.on is not False or "on" in levels or self.executes_if_off:
                self.change_unless_stuck(**levels)
            echo |= echoed
            if count == len(commands) and echo and not self.is_tuya:
                self.tell(echo)
            if self.kind != "cover":
                self.report()

    def start_timer(self, seconds):
        """A timer that is running is never shortened. There is no echo."""
        if not self.has_timer or seconds * 10 > 0xFFFF:
            self.log_loss("set", "state")
        elif not self.stuck:
            self.orders += 1
            self.change(on=True)
            self.off_in_s = max(self.off_in_s or 0, seconds)
            self.report()

    def commands_in(self, order):
        """By key, the levels that each radio command sets, and what is echoed of it."""
        commands = {}
        for key in in_turn(order):
            value = order[key]
            if key in ("transition", "on_time"):
                continue
            if key in ("position", "tilt"):
                if not commands.keys() & {"position", "tilt"}:  # the second is dropped in silence
                    commands[key] = {key: value}, {key: value}
            elif self.kind == "cover":
                ends = {"OPEN": 100, "CLOSE": 0, "STOP": self.position}
                commands[key] = {"position": ends[value.upper()]}, {}
            elif key == "color_temp":
                commands[key] = {"kelvin": round(1e6 / value)}, {key: value, "color_mode": key}
            elif key in ("state", "brightness") and not commands.keys() & {"state", "brightness"}:
                commands[key] = switching(order)
        return commands

    def log_loss(self, verb, key):
        self.bridge.log_error(f"Publish '{verb}' '{key}' to '{self.name}' failed: 'no ack'")


def switching(order):
    """State and brightness go as one command. A brightness means on, unless the state is null."""
    state = order.get("state", "ON")
    levels, echo = ({"on": state == "ON"}, {"state": state}) if state else ({}, {})
    if "brightness" in order and state != "OFF":
        levels["brightness"] = round(order["brightness"] / FULL * 100)
        echo["brightness"] = order["brightness"]
    return levels, echo


def in_turn(message):
    """Its keys as the bridge takes them: state and brightness first, or last to switch off."""
    keys = []
    for key in message:
        goes_first = (key in ("state", "brightness")) != (message.get("state") == "OFF")
        keys.insert(0 if goes_first else len(keys), key)
    return keys

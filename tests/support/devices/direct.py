"""The makes that speak MQTT themselves, written from their docs and source."""

import json
import math

from tests.support.devices.body import COLOURS, Simulated


class Direct(Simulated):
    """A cover may meet an obstacle at the position `obstacle_at`, and stops there."""

    obstacle_at = None
    collisions = 0

    def halt(self):
        self.change(position=self.position, tilt=self.tilt)

    def tick(self):
        ahead = None if self.obstacle_at is None else self.obstacle_at - self.position
        is_beyond = ahead is not None and (self.target - self.obstacle_at) * self.direction > 0
        if not (is_beyond and self.direction == self.blocked and 0 <= ahead * self.direction <= 20):
            return super().tick()
        self.position, self.collisions = self.obstacle_at, self.collisions + 1
        self.halt()
        self.collide()
        return False

    def block(self, position, direction):
        """Put an obstacle there, for a cover that goes up (1) or down (-1)."""
        self.obstacle_at, self.blocked = position, direction


class Tasmota(Direct):
    """Answers every command, and reports a shutter's travel with its target. Retains no state.

    `inverted` is ShutterInvert, and `tilt_config` the five numbers of ShutterTiltConfig. A level
    switches a light on, unless it has `option_20`. Firmware before 13.4 lacks TimedPower.
    """

    timer_outlives_off = has_timed_power = True

    def __init__(
        self, kind, name, publish, alias=None, inverted=False, tilt_config=None, option_20=False
    ):
        self.option_20 = option_20
        self.inverted, self.tilt_config = inverted, tilt_config or (-90, 0, 100, 0, -90)
        self.has_news = True  # the sensors name a shutter only once after each move
        super().__init__(kind, name, publish, alias)

    def listen(self):
        commands = ["POWER", "POWER1", "Dimmer", "CT", "STATE", "Status", "TimedPower1"]
        commands += ["ShutterPosition1", "ShutterStop1"]
        will = f"tele/{self.name}/LWT", "Offline"
        return [f"cmnd/{self.name}/{command}" for command in commands], will

    def connect(self):
        self.say(f"tele/{self.name}/LWT", "Online", retain=True)
        if self.kind == "cover":
            self.announce(rl=[3, 3], sho=[int(self.inverted)], sht=[self.tilt_config[:3]])
            self.say(f"tele/{self.name}/SENSOR", self.sensors())
            return
        if self.kind == "light":
            self.announce(rl=[2], lt_st=2, so={"4": 0, "20": int(self.option_20)})
        self.say(f"tele/{self.name}/STATE", self.state())

    def announce(self, **config):
        config |= {"t": self.name, "ft": "%prefix%/%topic%/", "tp": ["cmnd", "stat", "tele"]}
        self.say(f"tasmota/discovery/{self.name.encode().hex()}/config", config, retain=True)

    def reboot(self):
        self.has_news, self.off_in_s = True, None
        super().reboot()

    def receive(self, topic, payload):
        command = topic.rpartition("/")[2].upper()
        if command == "STATUS":
            self.say(f"stat/{self.name}/STATUS10", {"StatusSNS": self.sensors()})
        elif command == "SHUTTERSTOP1":
            self.stop()
        elif command == "SHUTTERPOSITION1":
            self.go(payload)
        elif command == "TIMEDPOWER1" and not self.has_timed_power:
            self.say(f"stat/{self.name}/RESULT", {"Command": "Unknown"})
        elif command == "TIMEDPOWER1" and not payload:
            self.off_in_s = None
            self.say(f"stat/{self.name}/RESULT", {"TimedPower": "Done"})
        elif command == "STATE" or not payload:
            self.say(f"stat/{self.name}/RESULT", self.state())
        else:
            self.switch(command, payload)

    def switch(self, command, payload):
        on = None if self.option_20 else True
        if command == "DIMMER":
            self.obey(on=int(payload) > 0 and on, brightness=int(payload) or None)
        elif command == "CT":
            self.obey(on=on, kelvin=round(1e6 / min(500, max(153, int(payload)))))
        elif command == "TIMEDPOWER1":
            self.obey(on=True)
            self.off_in_s = int(payload) / 1000
        else:
            self.obey(on=payload == "ON")
        self.report()

    def go(self, payload):
        position, _, degrees = payload.partition(",")
        if position:
            self.obey(position=self.counted(int(position)), tilt=self.turned_to(degrees))
            self.say(f"stat/{self.name}/RESULT", {"ShutterPosition1": int(position)})
        elif self.inverted and self.position in (0, 100):
            # It takes its own position for a target, inverts that, and tilts as for the other end.
            self.change(tilt=100 - self.position)
        self.report()

    def stop(self):
        was_moving = self.direction
        self.halt()
        self.say(f"stat/{self.name}/RESULT", {"ShutterStop": "Done"})
        if was_moving:
            self.report()

    def counted(self, position):
        return 100 - position if self.inverted else position

    @property
    def degrees(self):
        *_, opened, closed = self.tilt_config
        return round(closed + (opened - closed) * self.tilt / 100)

    def turned_to(self, degrees):
        """The tilt that an angle leads to. A step of two twentieths of a second is ignored."""
        lowest, highest, duration, opened, closed = self.tilt_config
        angle = min(max(int(degrees or self.degrees), lowest), highest)
        if not degrees or abs(angle - self.degrees) <= 2 * ((highest - lowest) // duration + 1):
            return self.tilt if degrees else None
        return round((angle - closed) * 100 / (opened - closed))

    def sensors(self):
        has_news, self.has_news = self.has_news, bool(self.direction)
        return {"Time": "2027-03-21T12:00:00", **(self.state() if has_news else {})}

    def state(self):
        if self.kind == "cover":
            turning = (self.target_tilt > self.tilt) - (self.target_tilt < self.tilt)
            shutter = {"Position": self.counted(self.position)}
            shutter |= {"Direction": self.direction or turning, "Target": self.counted(self.target)}
            return {"Shutter1": shutter | {"Tilt": self.degrees}}
        state = {"POWER": "ON" if self.on else "OFF"}
        if self.kind == "light":
            state |= {"Dimmer": self.brightness, "CT": round(1e6 / self.kelvin)}
            lit = [*COLOURS[self.colour][0], 0, 0] if self.colour else [0, 0, 0, 128, 127]
            state["Channel"] = [math.ceil(part * self.brightness / 255) for part in lit]
        return state

    def tick(self):
        self.has_news |= bool(self.direction)
        return super().tick()

    def report(self):
        self.say(f"stat/{self.name}/RESULT", self.state())
        if self.kind != "cover":
            self.say(f"stat/{self.name}/POWER", "ON" if self.on else "OFF")


class Shelly(Direct):
    """Tells only what changed: nothing on connecting, and a cover's start and end.

    A light is a dimmer, or with `cct=True` a bulb that has a colour temperature. It refuses a
    colour outside `ct_range`. Its docs leave open whether `a_level_switches_on`.
    """

    reports_travel = False
    is_calibrated = True
    a_level_switches_on = False
    ct_range = (2700, 6500)
    is_lost = False  # it has no position until it reaches an end
    backs_off_by = 0  # how far turning its slats raises a blind that has come down
    sends_stale_status = False  # on its status topic, straight after each notification

    def __init__(self, kind, name, publish, alias=None, cct=False):
        self.has_kelvin = cct
        self.component = "cct:0" if cct else f"{kind}:0"
        self.source, self.errors = "init", []
        super().__init__(kind, name, publish, alias)
        self.told = self.status()

    def listen(self):
        topics = [f"{self.name}/rpc", f"{self.name}/command/{self.component}"]
        return topics, (f"{self.name}/online", "false")

    def connect(self):
        self.told = self.status()
        self.say(f"{self.name}/online", "true", retain=True)
        self.notify({"mqtt": {"connected": True}})

    def reboot(self):
        self.is_lost |= self.kind == "cover" and bool(self.direction)
        self.source, self.errors = "init", []
        super().reboot()

    def by_hand(self, source="button", **levels):
        """By its input, or with the source "SHC" by its app."""
        self.source, self.errors = source, []
        self.change(**({"on": True} | levels))
        self.report()

    def trip(self, error):
        self.source, self.errors = error, [error]
        self.change(on=False)
        self.halt()
        self.report()

    def time_out(self):
        self.source = "timer"
        super().time_out()

    def recover(self):
        self.errors = []
        self.report()

    def collide(self):
        self.errors = ["obstruction"]
        self.report()

    def tick(self):
        if self.direction and abs(self.target - self.position) <= 20 and self.obstacle_at is None:
            self.source = "limit_switch" if self.target in (0, 100) else "timeout"
            self.is_lost &= self.target not in (0, 100)
            if self.direction < 0 and self.backs_off_by and self.target_tilt:
                self.position = self.target = self.target + self.backs_off_by
                self.tilt = self.target_tilt
                self.report()
        return super().tick()

    def receive(self, topic, payload):
        if topic == f"{self.name}/rpc":
            call = json.loads(payload)
            answer = self.answer(call["method"], call.get("params", {}))
            frame = {"id": call["id"], "src": self.name, "dst": call["src"], **answer}
            self.say(f"{call['src']}/rpc", frame)
        elif payload in ("on", "off"):
            self.carry_out(on=payload == "on")
        elif payload == "stop":
            self.source = "MQTT"
            self.halt()
        elif payload in ("open", "close"):
            self.carry_out(position=100 * (payload == "open"))
        elif payload.startswith("pos,") and self.knows_position:
            self.carry_out(position=int(payload[4:]))
        self.report()

    @property
    def knows_position(self):
        return self.is_calibrated and not self.is_lost

    def carry_out(self, **levels):
        if "undervoltage" not in self.errors:
            self.source, self.errors = "MQTT", []
            self.off_in_s = None if "on" in levels else self.off_in_s
            self.obey(**levels)

    def answer(self, method, given):
        if method == "Shelly.GetStatus":
            return {"result": {"sys": {"uptime": 60}, self.component: self.status()}}
        methods = {"Switch.Set": "switch", "Light.Set": "light", "CCT.Set": "cct"}
        methods["Cover.GoToPosition"] = "cover"
        if f"{methods.get(method)}:{given.get('id')}" != self.component:
            return {"error": {"code": 404, "message": f"No handler for {method}"}}
        if not self.knows_position:
            message = "Precondition failed: Current position unknown!"
            return {"error": {"code": -109, "message": message}}
        if not self.ct_range[0] <= given.get("ct", self.ct_range[0]) <= self.ct_range[1]:
            return {"error": {"code": -103, "message": "Invalid argument 'ct': out of range!"}}
        self.last_fade_s = given.pop("transition_duration", None)
        timer_s = given.pop("toggle_after", None)
        assert given.get("on") or not timer_s, "this timer would switch it on"
        given = ({"on": True} if self.a_level_switches_on else {}) | given
        keys = {"ct": "kelvin", "pos": "position", "slat_pos": "tilt"}
        self.carry_out(**{keys.get(key, key): value for key, value in given.items() if key != "id"})
        self.off_in_s = timer_s or self.off_in_s
        return {"result": None}

    def status(self):
        status = {"id": 0, "source": self.source, "errors": self.errors or None}
        status |= {"output": self.on, "brightness": self.brightness, "ct": self.kelvin}
        status = {key: value for key, value in status.items() if value is not None}
        if self.kind != "cover":
            return status
        still = {0: "closed", 100: "open"}.get(None if self.is_lost else self.position, "stopped")
        status["state"] = {1: "opening", -1: "closing", 0: still}[self.direction]
        status["pos_control"] = self.is_calibrated
        if self.is_calibrated:
            status["current_pos"] = None if self.is_lost else self.position
            status["slat_pos"] = None if self.is_lost else self.tilt
        if self.direction and self.knows_position and self.source == "MQTT":
            status["target_pos"] = self.target
        return status

    def report(self):
        """A key that has gone is told as null."""
        before, self.told = self.told, self.status()
        keys = [key for key in before | self.told if before.get(key) != self.told.get(key)]
        if not keys:
            return
        self.notify({self.component: {key: self.told.get(key) for key in ["id", *keys]}})
        if self.sends_stale_status:
            self.say(f"{self.name}/status/{self.component}", before)

    def notify(self, changes):
        frame = {"src": self.name, "dst": f"{self.name}/events", "method": "NotifyStatus"}
        self.say(f"{self.name}/events/rpc", {**frame, "params": {"ts": 0, **changes}})


class ShellyGen1(Direct):
    """Gives a roller's position only once it has stopped. Retains no state."""

    has_tilt = reports_travel = False
    is_calibrated = True
    stop_reason = "normal"  # of the last stop, also while it moves again

    def listen(self):
        self.root = f"shellies/{self.name}"
        part, ends = {
            "switch": ("relay", ["command"]),
            "light": ("light", ["command", "set"]),
            "cover": ("roller", ["command", "command/pos"]),
        }[self.kind]
        self.base = f"{self.root}/{part}/0"
        topics = [f"{self.root}/command", *(f"{self.base}/{end}" for end in ends)]
        return topics, (f"{self.root}/online", "false")

    def connect(self):
        self.say(f"{self.root}/online", "true", retain=True)
        self.report()

    def trip(self, error):
        self.change(on=False)
        self.say(self.base, error)

    def collide(self):
        self.stop_reason = "obstacle"
        self.report()

    def tick(self):
        if self.direction and abs(self.target - self.position) <= 20:
            self.stop_reason = "normal"
        return super().tick()

    def receive(self, topic, payload):
        if topic == f"{self.base}/command/pos":
            if self.is_calibrated:
                self.obey(position=int(payload))
        elif topic == f"{self.base}/command" and payload == "stop":
            self.stop_reason = "normal"
            self.halt()
        elif topic == f"{self.base}/command":
            self.obey(on=payload == "on", position={"open": 100, "close": 0}.get(payload))
            if self.kind == "cover" and not self.direction:  # it tries, and meets the limit switch
                self.say(self.base, payload)
        elif topic == f"{self.base}/set":
            order = json.loads(payload)
            on = {"on": True, "off": False}.get(order.get("turn"))
            self.last_fade_s = order["transition"] / 1000 if "transition" in order else None
            self.obey(on=on, brightness=order.get("brightness"), kelvin=order.get("temp"))
        elif payload != "update":
            return
        self.report()

    def report(self):
        if self.kind == "cover":
            self.say(self.base, {1: "open", -1: "close", 0: "stop"}[self.direction])
            if not self.direction:
                self.say(f"{self.base}/pos", self.position if self.is_calibrated else -1)
            self.say(f"{self.base}/stop_reason", self.stop_reason)
            return
        self.say(self.base, "on" if self.on else "off")
        if self.kind == "light":
            status = {"ison": self.on, "brightness": self.brightness, "temp": self.kelvin}
            self.say(f"{self.base}/status", status)


class EspHome(Direct):
    """Retains its state, reports travel, and takes no questions.

    A switch or cover says nothing to an order that changes nothing. A `time_based` cover with
    `manual_control` is sent to an end by counting all the way from the other one.
    """

    is_time_based = False
    has_position = True
    count = None  # the position that such a cover believes in, on its way

    def listen(self):
        self.base = f"{self.name}/{self.kind}/{self.alias}"
        ends = ["command", *["position/command", "tilt/command"] * (self.kind == "cover")]
        return [f"{self.base}/{end}" for end in ends], (f"{self.name}/status", "offline")

    def connect(self):
        self.say(f"{self.name}/status", "online", retain=True)
        self.report()

    def reboot(self):
        """Its will comes as it connects again, and its state before its greeting."""
        self.change(on=False)
        self.halt()
        self.vanish()
        self.report()
        self.say(f"{self.name}/status", "online", retain=True)

    def receive(self, topic, payload):
        before = self.on, self.target, self.target_tilt
        if self.kind == "cover":
            self.move(topic.removeprefix(self.base).split("/")[1], payload)
        elif self.kind == "light":
            order = json.loads(payload)
            self.last_fade_s = order.get("transition")
            self.obey(
                on={"ON": True, "OFF": False}.get(order.get("state")),
                brightness=round(order["brightness"] / 2.55) if "brightness" in order else None,
                kelvin=round(1e6 / order["color_temp"]) if "color_temp" in order else None,
            )
        else:
            self.obey(on=payload == "ON")
        has_changed = before != (self.on, self.target, self.target_tilt)
        if has_changed or self.kind == "light" or payload == "STOP":
            self.report()

    def move(self, level, payload):
        if payload == "STOP":
            self.halt()
        elif level == "command":
            self.obey(position={"OPEN": 100, "CLOSE": 0}[payload])
        elif self.has_position:
            self.obey(**{level: int(payload)})
        counts = self.is_time_based and self.direction and self.target in (0, 100)
        self.count = 100 - self.target if counts else None

    def tick(self):
        if self.count is not None and abs(self.target - self.count) > abs(
            self.target - self.position
        ):
            self.count += 25 * self.direction
            self.report()
            return True
        self.count = None
        return super().tick()

    def report(self):
        if self.kind == "cover":
            if self.has_position:
                position = self.position if self.count is None else self.count
                self.say(f"{self.base}/position/state", position, retain=True)
                self.say(f"{self.base}/tilt/state", self.tilt, retain=True)
            between = "open" if self.has_position else "unknown"
            still = {0: "closed", 100: "open"}.get(self.position, between)
            state = {1: "opening", -1: "closing", 0: still}[self.direction]
        elif self.kind == "light":
            state = {"state": "ON" if self.on else "OFF"}
            state["brightness"] = round(self.brightness / 100 * 255)
            if self.colour:
                parts = dict(zip("rgb", COLOURS[self.colour][0], strict=True))
                state |= {"color_mode": "rgb", "color": parts}
            else:
                state |= {"color_mode": "color_temp", "color_temp": round(1e6 / self.kelvin)}
        else:
            state = "ON" if self.on else "OFF"
        self.say(f"{self.base}/state", state, retain=True)

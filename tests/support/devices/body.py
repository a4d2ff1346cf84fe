"""A relay, light or cover itself, whatever it speaks through.

Levels are in percent and kelvin, and None where the device lacks them. Nothing happens between
calls: a cover travels only by `tick`, and a timer runs only by `elapse`. A fade takes no time.
"""

import json

# Red, green and blue, and then CIE 1931 x and y by the sRGB matrix.
COLOURS = {"red": ((255, 0, 0), (0.64, 0.33)), "pale orange": ((255, 190, 150), (0.401, 0.371))}


class Body:
    """Where a device really is. A subclass says so in `report`, and greets in `connect`."""

    has_kelvin = has_tilt = True
    reports_travel = True
    brightness_step = 1  # a bulb that rounds has a larger one
    kelvin_range = (1, 10**6)  # a bulb that clamps its colour has a smaller one
    colour = None  # a key of COLOURS, while a lamp shows that and not its `kelvin`
    off_in_s = None  # what is left of its own timer
    timer_outlives_off = False
    last_fade_s = None  # that an order has named

    def __init__(self, kind, name):
        self.kind, self.name = kind, name
        light, cover = kind == "light", kind == "cover"
        self.on = None if cover else False
        self.brightness = 100 if light else None
        self.kelvin = 4000 if light and self.has_kelvin else None
        self.position = self.target = 100 if cover else None
        self.tilt = self.target_tilt = 100 if cover and self.has_tilt else None
        self.orders = 0

    @property
    def direction(self):
        if self.kind != "cover":
            return 0
        return (self.target > self.position) - (self.target < self.position)

    def change(self, on=None, brightness=None, kelvin=None, position=None, tilt=None, colour=None):
        if kelvin or colour:
            self.colour = colour
        if brightness:
            steps = max(1, round(brightness / self.brightness_step))
            brightness = min(100, steps * self.brightness_step)
        if kelvin:
            kelvin = min(max(kelvin, self.kelvin_range[0]), self.kelvin_range[1])
        if on is False and not self.timer_outlives_off:
            self.off_in_s = None
        given = {"on": on, "brightness": brightness, "kelvin": kelvin}
        for name, value in {**given, "target": position, "target_tilt": tilt}.items():
            if value is not None and getattr(self, name) is not None:
                setattr(self, name, value)

    def obey(self, **levels):
        self.orders += 1
        self.change(**levels)

    def elapse(self, seconds):
        """Let its own timer run, which switches it off at the end."""
        if self.off_in_s is not None:
            self.off_in_s -= seconds
            if self.off_in_s <= 0:
                self.off_in_s = None
                self.time_out()

    def time_out(self):
        self.change(on=False)
        self.report()

    def tick(self):
        """Travel 20% further, and turn the slats on arrival. Returns whether it still moves."""
        if (self.position, self.tilt) == (self.target, self.target_tilt):
            return False
        self.position += max(-20, min(20, self.target - self.position))
        if not self.direction:
            self.tilt = self.target_tilt
        if self.reports_travel or not self.direction:
            self.report()
        return bool(self.direction)

    def by_hand(self, **levels):
        self.change(**({"on": True} | levels))
        if self.kind != "cover":
            self.report()

    def reboot(self):
        """A relay or light comes back off, and a cover stops where it is."""
        self.change(on=False, position=self.position, tilt=self.tilt)
        self.connect()


class Simulated(Body):
    """A device as it shows on MQTT. A subclass also has `listen` and `receive`."""

    def __init__(self, kind, name, publish, alias=None):
        super().__init__(kind, name)
        self.publish, self.alias = publish, alias or name
        self.subscriptions, self.will = self.listen()

    def say(self, topic, payload, retain=False):
        self.publish(topic, payload if isinstance(payload, str) else json.dumps(payload), retain)

    def vanish(self):
        """It is said to be offline, until `connect` or `reboot`."""
        self.say(*self.will, retain=True)

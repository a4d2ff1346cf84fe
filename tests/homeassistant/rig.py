"""The real Home Assistant on loopback, with virtual devices whose motors the test moves.

Its sensors are those of its MQTT integration, which writes nothing for a value that is repeated.

For a trial, `python -m tests.homeassistant.rig FOLDER` runs it with a few devices, in real time.
"""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.support.broker import PATIENCE_S, Listener, Mosquitto, held_port, wait_until
from tests.support.devices.body import COLOURS, Body
from tests.support.given import ROOT

OPEN_CLOSE, OPEN_CLOSE_STOP, POSITION, TILT = 1 | 2, 1 | 2 | 8, 4, 128


class Core:
    """Home Assistant's process. Calling it makes one of the requests of driver.py."""

    def __init__(self, folder, port, broker_port):
        folder.mkdir(exist_ok=True, parents=True)
        python, driver = (
            ROOT / ".venv-homeassistant/bin/python",
            Path(__file__).parent / "driver.py",
        )
        self.process = subprocess.Popen(
            [python, "-P", driver, folder, str(broker_port), str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __call__(self, *request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            if self.process.returncode is None:
                self.process.communicate(timeout=PATIENCE_S)
        finally:
            self.process.kill()


class Gadget(Body):
    """A device behind an entity. A `stuck` one takes its orders and does nothing."""

    has_tilt = fails = False  # one that fails obeys, but Home Assistant takes the call as failed
    features, assumed, stuck, reachable = OPEN_CLOSE_STOP | POSITION, False, False, True
    mute = is_switched_off_as_an_order_comes = False
    shuts_at_both_ends = False  # its slats, which are then open at 50
    shows_its_order = False  # at once, and no travel, as most one-way motors' entities do

    def __init__(self, entity, **traits):
        vars(self).update(traits)
        super().__init__(*entity.split("."))
        self.entity, self.has_news = entity, False

    @property
    def traits(self):
        features = self.features | TILT * self.has_tilt if self.kind == "cover" else None
        label = _label(self.name)
        slats = {"shuts_at_both_ends": True} if self.shuts_at_both_ends else {}
        traits = {"assumed": self.assumed, "features": features, "fails": self.fails}
        return {"label": label, **traits, **slats}

    def levels(self):
        """What its entity shows."""
        names = ("on", "brightness", "kelvin", "position", "tilt")
        direction = self.direction if self.kind == "cover" else 0
        levels = {name: getattr(self, name) for name in names} | {"direction": direction}
        levels["rgb"] = self.colour and COLOURS[self.colour][0]
        if self.shows_its_order:
            levels |= {"position": self.target, "direction": 0}
        return levels if self.reachable else None

    def obey(self, stop=False, **levels):
        """As in many motors, an order for the slats ends the travel."""
        if stop or "tilt" in levels:
            levels["position"] = self.position
        super().obey(**({} if self.stuck else levels))
        self.report()

    def report(self):
        self.has_news |= not self.mute

    connect = report_all = report

    def cycle_mains(self, home, **levels):
        """Its entity is unavailable for a while. It comes back on, at these levels."""
        self.reachable = False
        self.report()
        home.settle()
        self.reachable = True
        self.by_hand(**levels)
        home.settle()


class Rig:
    def __init__(self, folder, broker):
        self.folder, self._broker, self.devices, self._sensors = folder, broker, [], {}
        self.core, self.motors_run, self.news = None, True, 0

    def __enter__(self):
        with ExitStack() as stack:
            self.port = stack.enter_context(held_port())  # it takes seconds to start listening
            self.url = f"http://127.0.0.1:{self.port}"
            self.mqtt = stack.enter_context(Listener(self._broker, "nothing"))
            stack.callback(self.stop)
            self.start()
            self.token = self.core("token")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        if self.core:
            self.core.process.kill()  # a clean stop takes seconds
        self._stack.close()

    def start(self):
        """Its devices are unavailable until the next `turn`, as while an integration starts."""
        self.core = Core(self.folder, self.port, self._broker.port)
        self._announce(self._sensors)
        for device in self.devices:
            self.core("add", device.entity, device.traits)
            device.report()

    def stop(self):
        if core := self.core:
            self.core = None
            core.__exit__()

    def add(self, *devices):
        for device in devices:
            self.devices.append(device)
            self.core("add", device.entity, device.traits)
            device.report()
        self.turn()

    def sense(self, entity, state, attributes=None, **options):
        """A sensor speaks. It is announced if it is new or has `options`, those of MQTT's."""
        self.mqtt.publish(f"sensors/{entity}", state, retain=True)
        if attributes is not None:
            self.mqtt.publish(f"sensors/{entity}/attributes", json.dumps(attributes), retain=True)
        if options or entity not in self._sensors:
            self._sensors[entity] = self._sensors.get(entity, _announcement(entity)) | options
            self._announce([entity])

    def _announce(self, entities):
        """It is not retained, or `discover` would find each sensor on the broker too."""

        def have_values():
            for entity in entities:
                topic = f"homeassistant/{entity.replace('.', '/')}/config"
                self.mqtt.publish(topic, json.dumps(self._sensors[entity]))
            return not self.core("lacking", list(entities))

        wait_until(have_values, "Home Assistant to hear its sensors")

    def turn(self):
        """Pass orders to the devices, move each motor a step, and pass on what they report."""
        for entity, levels in self.core("take_orders") if self.core else ():
            device = next(device for device in self.devices if device.entity == entity)
            if device.is_switched_off_as_an_order_comes:
                device.is_switched_off_as_an_order_comes = device.on = False
                self.core("show", entity, device.levels())
            device.obey(**levels)
        for device in self.devices:
            if device.kind == "cover" and self.motors_run and not device.has_news:
                device.tick()
            if device.has_news:
                device.has_news, self.news = False, self.news + 1
                if self.core:
                    self.core("show", device.entity, device.levels())


def _announcement(entity):
    domain, name = entity.split(".")
    words = {"payload_on": "on", "payload_off": "off"} if domain == "binary_sensor" else {}
    return words | {
        "name": _label(name),
        "unique_id": entity,
        "default_entity_id": entity,
        "state_topic": f"sensors/{entity}",
        "json_attributes_topic": f"sensors/{entity}/attributes",
    }


def _label(name):
    return name.replace("_", " ").capitalize()


def trial(folder):
    folder.mkdir(exist_ok=True, parents=True)
    with Mosquitto(folder) as broker, Rig(folder, broker) as rig, suppress(KeyboardInterrupt):
        somfy = Gadget("cover.garage", features=OPEN_CLOSE_STOP, assumed=True)
        slatted = Gadget("cover.office", has_tilt=True)
        rig.add(*map(Gadget, ("light.sofa", "switch.pump", "cover.terrace")), somfy, slatted)
        rig.sense("sensor.wind", "12", device_class="wind_speed", unit_of_measurement="km/h")
        rig.sense("binary_sensor.terrace_door", "off", device_class="door")
        (token_file := folder / "token").touch(0o600)
        token_file.write_text(rig.token)
        print(f'[homeassistant]\nurl = "{rig.url}"\ntoken_file = "{token_file}"', flush=True)
        print(f"# The sensors listen at {broker.url}, on sensors/ENTITY", flush=True)
        shown = {}
        while True:
            rig.turn()
            for device in rig.devices:
                if shown.get(device) != (levels := device.levels()):
                    shown[device] = levels
                    told = {name: level for name, level in levels.items() if level is not None}
                    print("#", device.entity, told, flush=True)
            time.sleep(1)


if __name__ == "__main__":
    trial(Path(sys.argv[1]).absolute())

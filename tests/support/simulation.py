"""The real service and ledger on a clock that the test moves, with the test as the broker."""

import json
from concurrent.futures import Future

from sunbell.control import home
from sunbell.control.ahead.simulate import evaluations_in, simulate, timetables
from sunbell.control.present import Sensing
from sunbell.ledger.file import Outcome
from sunbell.ledger.history import recent_history
from sunbell.ledger.ledger import Ledger
from sunbell.links.mqtt.messages import event_message
from sunbell.sensors.news import CaughtUp, Disconnected, Forgotten, matches
from sunbell.service.core import Service
from tests.support.broker import wait_until
from tests.support.devices import simulated
from tests.support.given import at, settings_for


class HandClock:
    def __init__(self, true_time):
        self.true_time = true_time
        self.error_s = 0.0
        self.boot = true_time - 1e6
        self.in_sync = True

    def now(self):
        return self.true_time + self.error_s

    def booted_at(self):
        return self.boot + self.error_s

    def synchronised(self):
        return self.in_sync


def at_once(work):
    future = Future()
    future.set_result(work())
    return future


def forecast(sites, facts, now, ahead_s):
    """The decisions that `sunbell why` goes by."""
    plan = timetables(sites, now, now + ahead_s)
    return list(
        evaluations_in(simulate(home.Home(sites), plan, now, facts, Sensing(frozen_at=now)))
    )


def is_among(topic, filters):
    return topic in filters or any("+" in each and matches(each, topic) for each in filters)


class Home:
    """A machine running sunbell. `received` has the payloads that reached the broker."""

    def __init__(self, site, start, **tables):
        self.clock = HandClock(at(start))
        self.configure(site, **tables)
        self.service = None
        self.aside = at_once
        self.broker_up = True
        self.messages = []
        self.retained = {}
        self._unacknowledged = []

    def configure(self, site, **tables):
        tables["service"] = {"state_every": "1d"} | tables.get("service", {})
        self.settings = settings_for(site, **tables)

    @property
    def received(self):
        return [json.loads(m.payload) for m in self.messages if m.topic.startswith("sunbell/")]

    @property
    def ids(self):
        return [payload["id"] for payload in self.received]

    def sent(self, topic):
        return [message.payload for message in self.messages if message.topic == topic]

    def receive(self, message):
        self.messages.append(message)

    def tell(self, topic, payload, retained=False):
        self.service.inbox.hear(topic, payload.encode(), retained)
        self.step()

    def history(self):
        return {row["id"]: row for row in recent_history(self.settings, 10**6)}

    def start(self):
        self.ledger = Ledger(self.settings.service.state_dir, self.clock.now, self.settings)
        self.service = Service(
            self.settings, self.clock, self.ledger, lambda: None, lambda work: self.aside(work)
        )
        self.step()
        return self

    def reload(self, site, **tables):
        self.configure(site, **tables)
        self.service.reload(self.settings)
        self.step()

    def crash(self):
        """Nothing is closed or flushed."""
        self.service = self.ledger = None
        self._unacknowledged = []

    def stop(self):
        self.service.wind_down()
        self.step()
        self.service.stop()
        self.ledger.close()
        self.crash()

    def boot(self, error_s=0.0, in_sync=True):
        self.clock.boot = self.clock.true_time - 20
        self.clock.error_s, self.clock.in_sync = error_s, in_sync
        self.start()

    def set_clock(self, error_s):
        self.clock.error_s = error_s
        self.step()

    def lose_connection(self):
        self.broker_up = False
        if self.service:
            self.service.outbox.broker.give_back(self._unacknowledged)
            self.service.outbox.broker.stall("the broker was away")
            self.service.inbox.put(Disconnected())
        self._unacknowledged = []

    def step(self, acknowledge=True):
        if self.service is None:
            return
        self.service.step()
        outbox = self.service.outbox.broker
        if self.broker_up:
            outbox.hold_up = ""
        while self.broker_up and (delivery := outbox.take()):
            self.receive(event_message("sunbell", delivery))
            self._unacknowledged.append(delivery)
        if acknowledge:
            while self._unacknowledged:
                outbox.settle(self._unacknowledged.pop(0), Outcome.DELIVERED)
            self.service.step()
        while self.broker_up and (message := self.service.retained.take()):
            self.retained[message.topic] = message.payload
            self.service.retained.confirm(message)

    def wait(self, seconds):
        end = self.clock.true_time + seconds
        self.step()
        while self.clock.true_time < end:
            due = self.service.next_due - self.clock.error_s + 1e-4 if self.service else end
            self.clock.true_time = min(max(due, self.clock.true_time), end)
            self.step()

    def finish_hooks(self):
        wait_until(lambda: self.step() or not self.service.outbox.hooks.busy)

    def until(self, when):
        self.wait((at(when) if isinstance(when, str) else when) - self.clock.true_time)


class WiredHome(Home):
    """The same with an MQTT 5 broker's subscriptions and retained messages, which are in `kept`."""

    def __init__(self, *arguments, **tables):
        super().__init__(*arguments, **tables)
        self.kept = {}
        self._subscribed = None
        self.has_forgotten = False
        self.gadgets = {}  # simulated devices, by name
        self.deaf = set()  # the names of those that no message reaches
        self._air = []  # messages between the broker and the devices

    def plug(self, name, make, kind, **options):
        def say(topic, payload, retain):
            if self.broker_up:
                self._air.append((topic, payload, retain))
            if self._subscribed is None:
                self._air, air = [], self._air
                self.kept.update({topic: payload for topic, payload, retain in air if retain})

        gadget = simulated(make, kind, name, say, self.gadgets.values(), **options)
        gadget.clock = lambda: self.clock.true_time
        self.gadgets[name] = gadget
        gadget.connect()
        return gadget

    def is_lost(self, gadget, topic):
        return gadget.name in self.deaf

    def unplug(self, gadget):
        self.deaf.add(gadget.name)
        gadget.vanish()
        self.step()

    def travel(self):
        """Let every cover run to its end, a tick in five seconds."""
        self.step()
        self.travelled = False
        while any(own.direction or own.tilt != own.target_tilt for own in self._covers()):
            self.travelled = True
            Home.wait(self, 5)
            for cover in self._covers():
                cover.tick()
            self.step()

    def pass_time(self, seconds):
        """Wait, with each cover travelling as soon as it is told to."""
        end = self.clock.true_time + seconds
        self.travel()
        while self.clock.true_time < end:
            due = self.service.next_decision - self.clock.now() + 0.001 if self.service else seconds
            Home.wait(self, max(min(due, end - self.clock.true_time), 0))
            self.travel()

    def _covers(self):
        return [own for own in self.gadgets.values() if own.kind == "cover"]

    def publish(self, topic, payload, retain=False):
        if self.broker_up and retain:
            self.kept[topic] = payload
        if self._subscribed is not None:
            self.hear(topic, payload, replay=False, retained=retain)
        self.step()

    def hear(self, topic, payload, replay, retained):
        self.service.inbox.hear(topic, payload.encode(), replay, retained)

    def receive(self, message):
        super().receive(message)
        if message.retain:
            self.kept[message.topic] = message.payload
        if any(message.topic in gadget.subscriptions for gadget in self.gadgets.values()):
            self._air.append((message.topic, message.payload, False))

    def crash(self):
        super().crash()
        self._subscribed = None

    def lose_connection(self):
        super().lose_connection()
        self._subscribed = None

    def restart_broker(self, forgets):
        self.lose_connection()
        self.kept = {} if forgets else self.kept
        self.has_forgotten |= forgets
        self.broker_up = True
        self.step()

    def step(self, acknowledge=True):
        if self.service and self.broker_up:
            self.service.step()
            self._subscribe(self.service.inbox)
        super().step(acknowledge)
        while self._subscribed is not None and (self._air or self.service.inbox.questions):
            self._carry_messages()
            super().step(acknowledge)

    def _carry_messages(self):
        questions = self.service.inbox.questions
        while questions:
            self._air.append((*questions.popleft(), False))
        while self._air:
            topic, payload, retain = self._air.pop(0)
            if retain:
                self.kept[topic] = payload
            for gadget in self.gadgets.values():
                if topic in gadget.subscriptions and not self.is_lost(gadget, topic):
                    gadget.receive(topic, payload)
            if self._subscribed is not None and is_among(topic, self._subscribed):
                self.hear(topic, payload, replay=False, retained=retain)

    def _subscribe(self, inbox):
        if inbox.topics is self._subscribed:
            return
        if "sunbell/status" not in self.kept:
            inbox.put(Forgotten())
        self.kept["sunbell/status"] = "online"
        new = inbox.topics - (self._subscribed or set())
        for topic in sorted(topic for topic in self.kept if is_among(topic, new)):
            self.hear(topic, self.kept[topic], replay=True, retained=True)
        inbox.put(CaughtUp(inbox.topics, connected=self._subscribed is None))
        self._subscribed = inbox.topics

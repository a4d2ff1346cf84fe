"""Which retained messages a real broker has only replayed."""

import pytest

from sunbell.links.mqtt import connection
from sunbell.settings.mqtt import MqttSettings
from tests.support.broker import wait_until


@pytest.mark.slow
def test_a_first_retained_message_is_live_once_the_replays_are_over(mosquitto, listen, monkeypatch):
    monkeypatch.setattr(connection, "_LATE_REPLAY_S", 0.0)
    broker, heard = mosquitto(), []
    sensor = listen(broker)
    sensor.publish("wind", "5", retain=True)
    link = connection.Connection.open(MqttSettings(url=broker.url), "test", None)
    link.subscribe(["wind", "door"], lambda *message: heard.append(message), as_published=True)
    probe = link.probe()
    wait_until(lambda: link.exchange(0.1) or (probe, None) in link.acknowledged)
    sensor.publish("door", "shut", retain=True)
    wait_until(lambda: link.exchange(0.1) or len(heard) == 2)
    link.close()
    assert heard == [("wind", b"5", True, True), ("door", b"shut", False, True)]

"""The broker of a first try, where amqtt by itself departs from MQTT 3.1.1."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from tests.support.broker import Broker


@pytest.fixture
def embedded(cleanup):
    return cleanup.enter_context(Broker())


def retain(client, topic):
    client.publish(topic, "kept", retain=True)
    client.wait(topic)


def test_a_newcomer_gets_the_retained_messages_of_its_own_subscription_alone(embedded, listen):
    first = listen(embedded, "#")
    retain(first, "other")
    retain(first, "own")
    newcomer = listen(embedded, "own")
    first.publish("own", "last")
    newcomer.wait("own", lambda message: message.text == "last")
    assert [(message.topic, message.text, message.retained) for message in newcomer.messages] == [
        ("own", "kept", True),
        ("own", "last", False),
    ]


def test_a_client_is_served_though_another_subscribes_as_it_connects(embedded, listen):
    busy, numbers = listen(embedded, "kept"), count()
    retain(busy, "kept")
    for number in range(50):  # amqtt would go through these for each newcomer
        busy.client.subscribe(f"kept/{number}")
        retain(busy, f"kept/{number}")
    # Each answer brings the next subscription, until the newcomers are in.
    busy.client.on_subscribe = lambda *_: busy.client.subscribe(f"more/{next(numbers)}")
    busy.client.subscribe("more")
    with ThreadPoolExecutor(5) as pool:
        newcomers = list(pool.map(lambda _: listen(embedded, "kept"), range(5)))
    busy.client.on_subscribe = None
    assert [newcomer.wait("kept").text for newcomer in newcomers] == 5 * ["kept"]

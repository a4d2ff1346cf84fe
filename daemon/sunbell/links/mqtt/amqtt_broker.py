"""amqtt's broker, with its retained messages put right. It is slow to import."""

from asyncio import Future
from typing import Any

from amqtt.broker import Broker


class StrictBroker(Broker):  # type: ignore[misc]
    """Sends retained messages only in answer to a subscription (MQTT 3.1.1, 3.3.1.3).

    amqtt 0.12 also sends a new client those of every other client's subscriptions. If anyone
    subscribes meanwhile, it never serves that client. The methods are private, so each has a test.
    """

    async def _publish_retained_messages_for_subscription(self, *_: Any) -> None:
        pass

    async def _handle_subscription(self, session: Any, handler: Any, asked: Future[Any]) -> None:
        await super()._handle_subscription(session, handler, asked)
        for topic, qos in asked.result().topics:
            if topic in self._subscriptions:  # a malformed filter is not
                await super()._publish_retained_messages_for_subscription((topic, qos), session)

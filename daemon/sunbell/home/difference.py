"""What must be sent to get from the last order of a span to what it should be."""

from collections.abc import Sequence

from sunbell.home.facts import Order
from sunbell.home.present import Intent


def is_change(last: Order | None, intent: Intent) -> bool:
    return last is None or last.state != intent.state or not last.sure


def difference(last: Order | None, intent: Intent, outputs: Sequence[str]) -> Sequence[str]:
    """The outputs that need a new event. Those that are owed an earlier one do not."""
    if last is None:
        return outputs if intent.claimed else ()
    if is_change(last, intent):
        return outputs
    known = outputs if last.outputs is None else last.outputs
    edited = (intent.claimed or last.owed) and any(output not in known for output in outputs)
    if not edited and last.event:
        return ()
    return [output for output in outputs if output in last.owed or (edited and output not in known)]

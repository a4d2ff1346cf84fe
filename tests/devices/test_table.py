"""The table of a device's transitions has no gap, and no line that can never be reached."""

from typing import get_args

import pytest

from sunbell.control.orders.states import State, Trigger
from sunbell.control.orders.table import TRANSITIONS


@pytest.mark.parametrize("trigger", Trigger, ids=lambda trigger: trigger.name)
def test_a_trigger_has_lines_and_none_is_hidden_by_an_earlier_one(trigger):
    lines = [line for line in TRANSITIONS if trigger in line.triggers]
    assert lines
    open_states = set(get_args(State))
    for line in lines:
        states = {state for state in open_states if issubclass(state, line.states)}
        assert states, line
        if line.guard is None:
            open_states -= states

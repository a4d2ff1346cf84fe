"""Today's real daemon goes on from a ledger with a mode, a fade, a spent `max_on` and trouble.

The comments in settings/busy_ledger.toml say how things stood when it was killed, at 13:01.
The devices may be asked anything, and sent any order again. What counts is where they are.
"""

import shutil
from pathlib import Path

import pytest

from tests.compatibility.busy_ledger import FADED_TO, BusyHouse
from tests.compatibility.home_ledger import HISTORY_KEYS, put_in_place
from tests.compatibility.promises import each_release_with_a_busy_ledger, read
from tests.support.broker import wait_until
from tests.support.hooks import WebServer

pytestmark = each_release_with_a_busy_ledger
OWED = "shed offline false"


@pytest.fixture
def hooks(cleanup):
    return cleanup.enter_context(WebServer())


@pytest.fixture
def house(release, broker, hooks, cli, monkeypatch):
    shutil.copytree(release / "settings", ".", dirs_exist_ok=True)
    put_in_place(release / "busy_ledger.sql")
    with BusyHouse(broker, cli, monkeypatch, hooks.server_port, lived_in=True) as house:
        yield house


def posted(hooks):
    return [request.body for request in hooks.requests]


def pump_has_run(house):
    """By its own reports, so that a run counts even if it has ended."""
    reports = house.listener.texts("stat/pump/#")
    return house.bench.pump.on or any(text == "ON" or '"POWER": "ON"' in text for text in reports)


def test_the_hand_the_spent_pump_the_mode_the_fade_and_the_trouble_go_on(house, hooks):
    house.start("13:05")
    house.run_to("13:08")
    house.reaches("garland", True)
    wait_until(lambda: house.bench.bedside.brightness < FADED_TO, "the fade to go on")
    wait_until(lambda: posted(hooks), "the notice that is owed")
    assert house.where() == house.left_at | {"garland": True}
    assert not pump_has_run(house)
    (case,) = house.last("trouble").json
    assert (case["subject"], case["since"]) == ("shed", "2027-03-01T12:55:00.000+01:00")
    assert (posted(hooks), house.listener.on("sunbell/home/event/trouble")) == ([OWED], [])
    assert "garbled" not in house.daemon.output


@pytest.mark.slow
def test_the_fade_the_mode_and_the_hand_each_end_at_their_time(house):
    house.start("13:05")
    for name, level, last, over in (
        ("bedside", True, "13:19", "13:21"),
        ("garland", True, "13:31", "13:33"),
        ("held_lamp", False, "13:59", "14:31"),
    ):
        house.go_to(last)
        assert house.where()[name] == level, name
        house.go_to(over)
        house.reaches(name, not level)
    assert not pump_has_run(house)


@pytest.mark.slow
def test_the_spent_pump_stays_off_when_max_on_is_removed_19_days_later(house):
    settings = Path(house.settings)
    settings.write_text(settings.read_text().replace(', max_on = "10m"', ""))
    house.start("13:05", day=20)
    house.run_to("13:09", day=20)
    house.reaches("held_lamp", True)
    assert not pump_has_run(house)


@pytest.mark.slow
def test_the_notice_goes_once_over_two_starts_and_then_the_trouble_ends(house, hooks):
    def has_gone():
        return any(
            (row["output"], row["outcome"]) == ("post 1", "delivered") for row in house.history()
        )

    house.start("13:02")
    wait_until(has_gone, "the notice that is owed")
    house.daemon.kill()
    house.start("13:05")
    house.run_to("13:08")
    house.bench.do(house.bench.shed.connect)
    house.shows("shed", status="confirmed")
    house.run_to("13:10")
    wait_until(lambda: len(posted(hooks)) > 1, "the notice that it is over")
    assert posted(hooks) == [OWED, "shed offline true"]
    assert "garbled" not in house.daemon.output


@pytest.mark.slow
def test_the_history_is_whole_before_and_after_the_first_start(release, house):
    def rows():
        return [[row[key] for key in HISTORY_KEYS] for row in house.history()]

    recorded = read(release, "busy_ledger")["history"]
    assert rows() == recorded
    house.start("13:05")
    assert house.daemon.stop() == 0
    after = rows()
    assert [row for row in recorded if row not in after] == []

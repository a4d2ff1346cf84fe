"""Every name that a release offered is still there. More may have been added."""

import pytest

from tests.compatibility import live, live_home, survey
from tests.compatibility.promises import (
    RELEASES,
    each_release,
    each_release_with_devices,
    lost,
    read,
)

pytestmark = pytest.mark.usefixtures("beside_its_settings")


def each_question(name):
    def is_slow(release, question):
        earlier = RELEASES[: RELEASES.index(release)]
        return question.endswith("geojson") or any(question in read(own, name) for own in earlier)

    cases = [
        pytest.param(
            release,
            question,
            promised,
            id=f"{release.name}: {question}",
            marks=[pytest.mark.slow] if is_slow(release, question) else [],
        )
        for release in RELEASES
        for question, promised in read(release, name).items()
    ]
    return pytest.mark.parametrize(("release", "question", "promised"), cases)


@each_release
def test_commands_keep_their_flags_and_choices(release):
    assert lost(read(release, "names")["commands"], survey.commands()) == {}


@each_release
def test_the_library_keeps_its_names_signatures_and_fields(release):
    assert lost(read(release, "names")["library"], survey.library()) == {}


@each_question("listings")
def test_every_settings_key_loads_and_listings_keep_their_keys_and_ids(question, promised, cli):
    assert lost(promised, survey.listing(cli, question)) == {}


@each_question("examples")
def test_the_examples_load_and_keep_their_event_ids(question, promised, cli):
    assert lost(promised, survey.event_ids(cli, question)) == {}


@each_release
def test_events_keep_their_topics_and_keys(release):
    assert lost(read(release, "topics")["events"], live.events_of_a_morning(release)) == {}


@each_release
def test_the_daemon_keeps_its_topics_entities_actions_and_routes(release, broker, monkeypatch):
    topics = read(release, "topics")
    retained = [place for place in topics["retained"] if " " not in place]
    with live.running(broker, monkeypatch) as daemon:
        assert lost(topics["retained"], daemon.retained(retained)) == {}
        assert lost(topics["actions"], daemon.actions()) == {}
        for path, promised in read(release, "routes").items():
            if not path.endswith(".svg"):
                assert lost(promised, daemon.route(path)) == {}, path


@pytest.mark.slow
@each_release
def test_pictures_keep_their_routes(release, broker, monkeypatch):
    with live.running(broker, monkeypatch) as daemon:
        for path, promised in read(release, "routes").items():
            if path.endswith(".svg"):
                assert lost(promised, daemon.route(path)) == {}, path


@each_release_with_devices
def test_devices_and_conditions_keep_their_orders_topics_routes_and_accounts(
    release, broker, cli, monkeypatch
):
    promised = read(release, "home")
    with live_home.running(broker, cli, monkeypatch) as daemon:
        assert lost(promised["command"], daemon.command()) == {}
        for name in live_home.ASKED_AGAIN:
            assert live_home.lost_for_good(promised[name], getattr(daemon, name)) == {}, name


@pytest.mark.slow
@each_release_with_devices
def test_discover_keeps_its_names_and_keys(release, mosquitto, cli):
    found = live_home.discovered(mosquitto(), cli)
    # What was only listed, with a reason, may come to be offered under that name.
    promised = {
        name: words
        for name, words in read(release, "home")["discover"].items()
        if "reason" not in words or name not in found or "reason" in found[name]
    }
    # A protection has these two by default, so they are no longer written.
    assert lost(promised, found) in ({}, {"roof_windy": ["max_age", "off_delay"]})

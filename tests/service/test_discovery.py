"""What needs no Home Assistant to check; tests/homeassistant has the rest."""

import json
import re

from tests.support.given import BARCELONA
from tests.support.simulation import Home

RULES = {"porch": {"at": "sunset", "sites": "*"}}


def configs(home):
    found = {t: p for t, p in home.retained.items() if t.startswith("homeassistant/")}
    return {topic: json.loads(payload) for topic, payload in found.items() if payload}


def test_similar_and_foreign_names_get_distinct_valid_ids():
    sites = dict.fromkeys(["a-b", "a_b", "東京", "大阪"], BARCELONA)
    rules = dict.fromkeys(sites, RULES["porch"])
    found = configs(
        Home(BARCELONA, "2027-01-01", sites=sites, rules=rules, homeassistant={}).start()
    )
    parts = [(key, part) for config in found.values() for key, part in config["components"].items()]
    ids = [part["unique_id"] for _, part in parts if "unique_id" in part]
    assert (len(found), len(set(ids))) == (4, len(ids))
    assert sum(part["platform"] == "switch" for _, part in parts) == 16
    assert all(re.fullmatch(r"[\w-]+", name, re.ASCII) for name in [*ids, *dict(parts)])
    assert all(re.fullmatch(r"homeassistant/device/[\w-]+/config", t, re.ASCII) for t in found)


def test_a_removal_survives_a_crash_before_the_broker_has_heard_of_it():
    home = Home(BARCELONA, "2027-01-01", rules=RULES, homeassistant={}).start()
    home.lose_connection()
    home.reload(BARCELONA, homeassistant={})
    home.crash()
    home.start()
    first, second = (json.loads(home.service.retained.take().payload) for _ in range(2))
    assert {"platform": "switch"} in first["components"].values()
    assert "switch" not in [part["platform"] for part in second["components"].values()]


def test_turning_discovery_off_removes_the_device():
    home = Home(BARCELONA, "2027-01-01", homeassistant={}).start()
    assert configs(home)
    home.reload(BARCELONA)
    assert not configs(home)


def test_the_flag_turns_it_on(cli, broker, listen):
    listener = listen(broker)
    cli.spawn(f"run --lat 1 --lon 1 --broker {broker.url} --homeassistant")
    assert listener.wait("homeassistant/device/+/config").json["device"]["name"] == "Sunbell home"

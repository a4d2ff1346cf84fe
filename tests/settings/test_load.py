from pathlib import Path

import pytest

from sunbell.settings.load.source import SettingsSource
from tests.support.given import ROOT, at

HOME = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'


def load(text):
    Path("s.toml").write_text(text, encoding="utf-8")
    return SettingsSource(Path("s.toml")).load()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HOME.replace("41.39", "91"), ["sites.home.latitude = 91", "-90 to 90"]),
        (HOME.replace("41.39", "nan"), ["sites.home.latitude = nan", "-90 to 90"]),
        (HOME.replace("2.17", "true"), ["sites.home.longitude = true", "-180 to 180"]),
        (HOME.replace("Madrid", "Madird"), ['timezone = "Europe/Madird"', "Europe/Madrid?"]),
        (HOME.replace("latitude", "lattitude"), ["sites.home.lattitude", "mean latitude?"]),
        (HOME + 'events = ["sunet"]', ["sites.home.events", "sunet", "mean sunset?"]),
        (HOME + "[mqt]", ["mqt is not a setting", "mean mqtt?"]),
        (HOME + '[mqtt]\nurl = "http://x"', ['mqtt.url = "http://x"', "mqtt://host:1883"]),
        (HOME + '[mqtt]\nurl = "mqtt://x:99999"', ["mqtt.url", "port"]),
        (HOME + '[mqtt]\nprefix = "a/#"', ['mqtt.prefix = "a/#"', "wildcards"]),
        (HOME + "[service]\ncatch_up = 10", ["service.catch_up = 10", '"10m"']),
        (HOME + '[service]\ncatchup = "1m"', ["service.catchup", "mean catch_up?"]),
        ('[sites.home]\ntimezone = "UTC"', ["sites.home.latitude is missing"]),
        ("[sites]\nlatitude = 1\nlongitude = 2", ["[sites.home]"]),
        (HOME + HOME.replace("home", '"Hóme"'), ["'home' and 'Hóme'", "rename"]),
        (HOME.replace('"', ""), ["not valid TOML", "line 4"]),
        ("", ["has no site"]),
        ("sites = 3", ["sites = 3", "table"]),
    ],
)
def test_bad_settings_get_one_message_with_key_value_and_remedy(text, words, cli):
    Path("s.toml").write_text(text, encoding="utf-8")
    message = cli.refusal("check --offline -c s.toml")
    assert all(word in message for word in ["s.toml", *words]), message


@pytest.mark.parametrize(
    "line",
    [
        'url = "mqt://me:hunter2@host"',
        'url = "mqtt://me:hunter2/x@host"',
        'url = ["mqtt://me:hunter2@host"]',
        'url = "wss://host:0/mqtt?token=hunter2"',
        'pasword = "hunter2"',
        "password = hunter2",
    ],
)
def test_an_error_never_shows_a_secret(line, cli):
    Path("s.toml").write_text(f"{HOME}[mqtt]\n{line}")
    assert "hunter2" not in cli.refusal("check --offline -c s.toml")


def test_the_environment_overrides_the_file(monkeypatch):
    monkeypatch.setenv("SUNBELL_MQTT__URL", "mqtts://example.org")
    monkeypatch.setenv("SUNBELL_SITES__HOME__LATITUDE", "12.5")
    monkeypatch.setenv("SUNBELL_SITES__HOME__EVENTS", "sunrise, Sunset")
    monkeypatch.setenv("SUNBELL_SERVICE__CATCH_UP", "1h30m")
    settings = load(HOME.replace("home", "Home"))
    assert str(settings.mqtt.url) == "mqtts://example.org:8883"
    assert settings.service.catch_up_s == 5400
    assert settings.sites["Home"].latitude == 12.5
    assert settings.sites["Home"].events == {"sunrise", "sunset"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("SUNBELL_MQTT__URI", "mean url?"),
        ("SUNBELL_MQTT_URL", "SUNBELL_MQTT__URL"),
        ("SUNBELL_MQT__URL", "mean MQTT?"),
        ("SUNBELL_MQTT__URL", "mqtt://host"),
        ("SUNBELL_MQTT", "SUNBELL_MQTT__URL"),
    ],
)
def test_a_bad_variable_is_named(name, words, monkeypatch, cli):
    monkeypatch.setenv(name, "x")
    message = cli.refusal("check --offline --lat 1 --lon 2")
    assert name in message
    assert words in message


@pytest.mark.parametrize(
    ("site", "remedy"),
    [
        ("--lat 28.87 --lon 153.57 --tz Etc/GMT+10", "Etc/GMT-10"),
        ("--lat 40.7 --lon 74.0 --tz America/New_York", "longitude -74"),
    ],
)
def test_a_zone_that_disagrees_with_the_longitude_is_warned_of(site, remedy, cli):
    result = cli(f"times {site}")
    assert result.status == 0
    assert "disagree" in result.err
    assert remedy in result.err


@pytest.mark.parametrize(
    "site",
    [
        "--lat -13.85 --lon -171.8 --tz Pacific/Apia",
        "--lat 1.87 --lon -157.4 --tz Pacific/Kiritimati",
        "--lat 39.5 --lon 76 --tz Asia/Shanghai",
    ],
)
def test_far_flung_zones_are_fine(site, cli):
    assert cli(f"times {site}").err == ""


def test_dates_and_clocks_follow_each_site_and_not_the_machine(cli):
    Path("sunbell.toml").write_text(
        HOME + '[sites.apia]\nlatitude = -13.85\nlongitude = -171.8\ntimezone = "Pacific/Apia"'
    )
    events = cli.json("plan --from 2017-10-15 --until 2017-10-16")
    assert {(e["site"], e["time"][:10], e["time"][-6:]) for e in events} == {
        ("home", "2017-10-15", "+02:00"),
        ("apia", "2017-10-15", "+14:00"),
    }
    (day,) = cli.json("times --site apia --from 2017-10-15 --days 1")
    assert at(day["sunset"]) == pytest.approx(at("2017-10-15T19:24:59.1+14:00"), abs=0.5)


def test_a_sites_file_is_found_beside_the_settings(tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/s.toml").write_text(f'sites_file = "sites.csv"\n{HOME}')
    (tmp_path / "etc/sites.csv").write_text("name,latitude,longitude,timezone\nhut,60,10,CET\n")
    sites = SettingsSource(Path("etc/s.toml")).load().sites
    assert {name: site.latitude for name, site in sites.items()} == {"home": 41.39, "hut": 60}


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda p: p.name)
def test_the_examples_load_without_a_warning(path, cli):
    result = cli(f"check --offline --brief -c {path}")
    absent = ("pinctrl", "espeak-ng")  # programs that a Pi would have
    warnings = [line for line in result.err.splitlines() if not any(own in line for own in absent)]
    assert (result.status, warnings) == (0, [])


def test_a_variable_finds_a_name_with_signs_in_it_and_adds_to_flags(monkeypatch, cli):
    monkeypatch.setenv("SUNBELL_SITES__OUR_CABIN__EVENTS", "sunset")
    assert load(HOME.replace("home", '"Our-Cabin"')).sites["Our-Cabin"].events == {"sunset"}
    events = cli.json("plan --lat 1 --lon 1 --name 'Our Cabin'")
    assert {event["event_type"] for event in events} == {"sunset"}

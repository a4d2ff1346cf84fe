"""The cues, and the rules that keep eyes safe."""

import json
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from sunbell.eclipses import local
from sunbell.plan.planner import plan
from sunbell.sky.observer import Observer
from tests.support.broker import wait_until
from tests.support.given import BARCELONA, CADIZ, DAY, ROOT, at, sites_for, slow_after
from tests.support.simulation import Home

SPEAKER = {"speaker": {"at": "eclipse_cue", "do": {"publish": "say"}}}
CUED = CADIZ | {"events": ["countdown"]}
CATALOGUES = ROOT / "daemon/sunbell/settings/languages"
TRANSLATED = ("words", "alert", "solar_cue", "lunar_cue", "trouble")  # reasons may stay in English
UNCOVERS = re.compile(r"\boff\b|remove|qu[ií]t|treure", re.I)
SEES_NOTHING = re.compile("Only once you can see nothing|no veas nada|no vegis res")
# The day, and a line of latitudes across a limit of the path and on to its middle.
PATHS = [
    ("2027-08-02", -5.6, 35.6, 36.95),
    ("2027-08-02", 32.6, 24.2, 25.7),
    ("2028-01-26", -4.0, 36.0, 39.2),
    ("2028-07-22", 151.0, -35.3, -33.8),
]


def cues(site, day):
    return [e.payload() for e in plan(sites_for(site), at(day), at(day) + DAY)]


def eclipse_at(site, day):
    observer = Observer.at(site["latitude"], site["longitude"])
    return local.listed(["solar"], observer, at(day), at(day) + DAY)[0][1]


def central(eclipse):
    return (eclipse.seen[f"central_{edge}"].timestamp for edge in ("begin", "end"))


def test_the_cues_of_totality_crowd_around_it():
    found = {cue["cue"]: cue for cue in cues(CUED, "2027-08-02")}
    eclipse = eclipse_at(CADIZ, "2027-08-02")
    begin, end = central(eclipse)
    assert (next(iter(found)), list(found)[-1]) == ("first_contact", "last_contact")
    assert found["totality_in_10s"]["timestamp"] == pytest.approx(begin - 10, abs=0.01)
    assert found["totality_in_1m"]["message"].startswith("1 minute to totality.")
    assert sum(begin - 60 <= cue["timestamp"] <= end + 10 for cue in found.values()) == 8
    assert cues(CADIZ | {"events": ["eclipses"]}, "2027-08-02")[0]["event_type"] != "eclipse_cue"
    assert "eclipse_cue" not in sites_for(CADIZ)[0].event_types


def test_a_lunar_eclipse_has_few_cues_and_they_know_the_horizon():
    site = BARCELONA | {"events": ["countdown"]}
    assert [cue["cue"] for cue in cues(site | {"longitude": 56}, "2018-07-27")] == [
        *("first_contact", "totality_in_10m", "totality", "maximum", "totality_end", "last_contact")
    ]
    assert cues(site, "2018-07-27")[0]["message"] == "The Moon is rising in eclipse."
    assert cues(site | {"eclipse_alerts": {"bodies": "solar"}}, "2018-07-27") == []


def seeded_site(seed):
    random = np.random.default_rng(seed)
    day, longitude, south, north = PATHS[seed % len(PATHS)]
    site = {"longitude": longitude, "altitude_m": 0, "timezone": "UTC", "events": ["countdown"]}
    latitude = random.uniform(south, north)
    if seed % 3 == 0:  # within a few kilometres of the edge
        latitudes = np.linspace(south, north, 300)
        found = local.listed(
            ["solar"], Observer.at(latitudes, longitude, limb="smooth"), at(day), at(day) + DAY
        )
        row, _ = min(found, key=lambda own: abs(own[1].path_margin_km))
        latitude = latitudes[row] + random.uniform(-0.06, 0.06)
    return random, day, site | {"latitude": latitude, "language": ("en", "es", "ca")[seed // 3 % 3]}


@pytest.mark.parametrize("seed", slow_after(2, range(60)))
def test_the_safety_rules_hold_through_restarts_along_the_paths(seed):
    random, day, site = seeded_site(seed)
    eclipse = eclipse_at(site, day)
    is_total, middle = eclipse.kind == "total", eclipse.seen["maximum"].timestamp
    may_be_total = day != "2028-01-26" and eclipse.path_margin_km > -1.5  # as the manual says
    begin, end = central(eclipse) if is_total else (middle, middle)
    rules = {"speaker": SPEAKER["speaker"] | {"catch_up": "1s"} if seed % 2 else SPEAKER["speaker"]}
    home = Home(site, f"{day}T00:00", rules=rules, service={"catch_up": "5s"})
    home.clock.true_time = begin - 150
    home.start()

    def glasses_on():
        own = [p for p in home.received if p["event_type"] == "eclipse_cue"]
        spoken = list(map(json.loads, home.sent("say")))
        return [sum(p["cue"] == "glasses_on" for p in payloads) for payloads in (own, spoken)]

    for down, up in np.sort(random.uniform(begin - 40, end + 60, 6)).reshape(3, 2):
        home.until(down)
        fault = random.choice(["crash", "stop", "lose_connection"])
        getattr(home, fault)()
        home.until(up)
        before, home.broker_up = glasses_on(), True
        home.step() if fault == "lose_connection" else home.start()
        if is_total and up >= begin and fault != "lose_connection":
            assert glasses_on() == [count + 1 for count in before]
    home.until(end + 120)

    assert len(home.ids) == len(set(home.ids))
    assert [bool(count) for count in glasses_on()] == [may_be_total] * 2
    planned = cues(site, day)
    # A broker that is away for over a minute is trouble, which is an event too.
    sent = [own for own in home.received if own["event_type"] != "trouble"]
    for cue in planned + sent:
        words = f"{cue['cue']} {cue['message']}"
        assert cue.get("late", 0) <= 2 or cue["cue"] == "glasses_on"
        assert SEES_NOTHING.search(words) or not UNCOVERS.search(words)
        if not (is_total and eclipse.path_margin_km >= 5):
            assert not re.search("total", json.dumps(cue), re.I)
            assert not UNCOVERS.search(words)
    dues = [cue["timestamp"] for cue in planned if cue["cue"] == "glasses_on"]
    assert [due <= end - 5 for due in dues] == [True] * may_be_total


def test_a_first_start_in_totality_says_glasses_on_and_again_in_its_time():
    home = Home(CUED, "2027-08-02T08:46").start()
    assert [payload["cue"] for payload in home.received] == ["glasses_on"]
    home.reload(CUED)
    home.until("2027-08-02T09:00")
    assert [payload["cue"] for payload in home.received[1:]] == [
        *("mid_totality", "glasses_ready", "glasses_on", "sun_back")
    ]
    home.crash()
    assert len(home.start().received) == 5


def test_an_edit_that_moves_glasses_on_into_the_past_does_not_lose_it():
    home = Home(CADIZ, "2027-08-02T08:45", rules=SPEAKER).start()
    home.until("2027-08-02T08:47:59")
    home.reload(CADIZ, rules={"speaker": SPEAKER["speaker"] | {"at": "eclipse_cue - 5s"}})
    assert json.loads(home.sent("say")[-1])["cue"] == "glasses_on"


def test_a_clock_that_is_set_into_totality_counts_as_a_restart():
    home = Home(CUED, "2027-08-02T08:46")
    home.boot(error_s=-3600)
    home.set_clock(0)
    assert home.received[-1]["cue"] == "glasses_on"


def test_a_speaker_that_hangs_does_not_hold_up_glasses_on():
    script = "import sys, time; open(sys.argv[1], 'w'); time.sleep(600)"
    speak = {"run": [sys.executable, "-c", script, "${cue}"], "timeout": "10m"}
    home = Home(
        CUED, "2027-08-02T08:45:20", rules={"s": {"at": "eclipse_cue", "do": speak}}
    ).start()
    try:
        home.until("2027-08-02T08:48:05")
        wait_until(lambda: Path("glasses_on").exists() and Path("totality").exists())
        assert not Path("glasses_ready").exists()
    finally:
        home.stop()


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ('at = "eclipse_cue + 10s"', "a cue must keep its time"),
        ('at = "eclipse_cue"\njitter = "5s"', "a cue must keep its time"),
        ('at = "eclipse_cue"\nnot_before = "09:00"', "a cue must keep its time"),
        ('from = "eclipse_cue"\nuntil = "sunset"', "eclipse_cue goes with `at`"),
    ],
)
def test_a_rule_cannot_hold_a_cue_back(rule, words, cli):
    Path("sunbell.toml").write_text(f"[sites.home]\nlatitude = 0\nlongitude = 0\n[rules.r]\n{rule}")
    assert words in cli.refusal("check --offline")


@pytest.mark.parametrize("path", sorted(CATALOGUES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_catalogue_is_whole_and_speaks_of_totality_only_where_it_may(path):
    own, english = (tomllib.loads(p.read_text("utf-8")) for p in (path, CATALOGUES / "en.toml"))
    assert {name: list(table) for name, table in own.items()} == {
        name: list(table) for name, table in english.items() if name in {*own, *TRANSLATED}
    }
    assert path.stem == "en" or "by a language model" in path.read_text("utf-8")
    for table in own.values():
        for key, text in table.items():
            assert "total" not in str(text).lower() or re.search("total|glasses_ready", key)


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("es-ES", "Eclipse total de Sol en home dentro de una hora, el lunes 2 de agosto."),
        ("CA", "Eclipsi total de Sol a home d'aquí a una hora, dilluns 2 d'agost."),
        ("fr.toml", "Éclipse totale de Soleil at home in 1 hour, on Monday 2 August."),
    ],
)
def test_an_alert_is_in_the_sites_language(language, words):
    Path("fr.toml").write_text('[alert]\nsolar_total = "Éclipse totale de Soleil"', "utf-8")
    site = CADIZ | {"events": ["eclipse_alert"], "language": language}
    assert cues(site, "2027-08-02")[0]["message"].startswith(words)


@pytest.mark.parametrize(
    ("language", "text", "words"),
    [
        ("fr", "", "use one of ca, en, es, or name a .toml file"),
        ("nowhere.toml", "", "cannot read"),
        ("fr.toml", "", "has no texts"),
        ("fr.toml", "[alert]\nsafty = 'x'", "alert.safty: there is no such text; did you mean"),
        ("fr.toml", "[alert]\nat = 'à ${heure}'", "${heure} is not a field here"),
        ("fr.toml", "[alert]\nat = 'à {time}'", "write a field as ${name}"),
        ("fr.toml", "[words]\nmonths = ['mai']", "give a list of 12"),
        ("fr.toml", "[solar_cue]\nglasses_on = ''", "give some words"),
        ("fr.toml", "at = 'x'", "outside any table"),
    ],
)
def test_a_mistake_in_a_language_is_named(language, text, words, cli):
    Path("fr.toml").write_text(text, "utf-8")
    Path("sunbell.toml").write_text(
        f'[sites.a]\nlatitude = 0\nlongitude = 0\nlanguage = "{language}"'
    )
    assert words in cli.refusal("check --offline")


@pytest.mark.slow
def test_the_example_is_rehearsed(cli, broker, listen):
    listener = listen(broker)
    span = f"-c {ROOT}/config/eclipse.toml --from 2027-08-02T09:20 --until 2027-08-02T12:10"
    assert cli.spawn(f"rehearse {span} --speed 1e9 --broker {broker.url}").ended() == 0
    listener.wait("sunbell-rehearsal/status", lambda message: message.text == "offline")
    spoken = [own.json["cue"] for own in listener.on("sunbell-rehearsal/home/rule/speaker")]
    assert spoken == [own["cue"] for own in cli.json(f"plan {span} --events countdown")]
    assert "glasses_on" in spoken
    assert [len(listener.on(f"+/home/rule/{name}")) for name in ("phone", "camera")] == [1, 1]
    moves = [own.json["state"] for own in listener.on("+/home/event/device")]
    assert moves == [{"position": 0}, {"position": 100}, {"position": 0}]

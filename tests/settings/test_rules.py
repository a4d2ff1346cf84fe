import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from sunbell.settings.actions import parse_headers, parse_topic_template, parse_url
from sunbell.settings.conditions import Condition, NoSuchFieldError, pick
from sunbell.settings.values.templates import Template
from tests.settings.test_load import HOME

NASTY = 'a"b\\c/../+#&x=1\r\n${time} é'


def write_rule(lines):
    Path("sunbell.toml").write_text(f"{HOME}[rules.porch]\n{lines}", encoding="utf-8")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('at = "sunet + 5m"', ['rules.porch.at = "sunet + 5m"', "mean sunset?"]),
        ('at = "sunset + 5"', ['rules.porch.at = "sunset + 5"', '"5m"']),
        ('at = "sunset 5m"', ['"sunset + 5m"']),
        ('at = "dusk"', ["civil_dusk"]),
        ('at = "25:00"', ["time of day"]),
        ('at = "elevation 5"', ["rising"]),
        ('from = "sunset"', ["until"]),
        ('from = "sunset"\nuntil = { at = "sunrise", not_afer = "7:00" }', ["mean not_after?"]),
        ('from = "sunset"\nuntil = "1am"\ndo = []\nrestore = "alway"', ["mean always?"]),
        ('at = "sunset"\non_begin = [{ publish = "a" }]', ["`do`"]),
        ('at = "sunset"\ndays = ["mon-fry"]', ["mon-fry"]),
        ('at = "sunset"\ndates = ["24-12"]', ["month first"]),
        ('at = "sunset"\ndates = ["03/04/2027"]', ["either way round"]),
        ('at = "sunset"\nsites = ["hom"]', ["mean home?"]),
        ('at = "sunset"\ndo = [{ publish = "a", payload = "${tim}" }]', ["${tim}", "mean time?"]),
        ('at = "sunset"\ndo = [{ publish = "a", payload = "${kind}" }]', ["${kind}"]),
        ('at = "sunset"\ndo = [{ publish = "a", payload = "{a: ${site}}" }]', ["JSON"]),
        ('at = "sunset"\ndo = { post = "http://a", method = "GET", body = "x" }', ["no body"]),
        ('at = "sunset"\ndo = { post = "http://a", method = "PUTT" }', ["method", "put"]),
        ('only_if = { topic = "a/b+", equals = 1 }', ["only +, for a whole level"]),
        ('only_if = { topic = "a/#", equals = 1 }', ["only +, for a whole level"]),
        ('at = "sunset"\ndo = [{ publish = "a/#" }]', ["do[1].publish", "wildcards"]),
        ('at = "sunset"\ndo = [{ post = "http://a", retry = 1 }]', ["do[1].retry", "retries?"]),
        ('at = "sunset"\ndo = [{ post = "http://${site}/hunter2" }]', ["host"]),
        ('at = "sunset"\ndo = ["http://a/hunter2"]', ["publish, post or run"]),
        ('at = "sunset"\ndo = [{ run = "curl -u me:hunter2 a" }]', ["no shell"]),
        ('at = "sunset"\ndo = [{ post = "http://a", headers = "hunter2" }]', ["table"]),
        ('at = "sunset"\nonly_if = { topic = "a" }', ["equals"]),
        ('at = "sunset"\n[sites.flat]\nlatitude = 1\nlongitude = 1', ["sites is missing"]),
    ],
)
def test_a_mistyped_rule_is_named_with_its_fix(lines, words, cli):
    write_rule(lines)
    message = cli.refusal("check --offline")
    assert all(word in message for word in ["rules.porch", *words]), message
    assert "hunter2" not in message


def test_check_explains_a_rule_and_gives_its_next_three_firings(cli):
    write_rule(
        'from = "sunset - 20m"\nuntil = "23:30"\ndays = "weekend"\n'
        'on_begin = { post = "https://example.org/hunter2" }'
    )
    result = cli("check --offline")
    rule = result.out.split("Next")[0]
    assert "porch: from 20m before sunset until 23:30; on Sat, Sun" in rule
    assert "at its start: post to example.org\n" in rule
    assert (rule.count("rule porch"), result.err) == (3, "")


def test_check_warns_of_a_rule_that_never_fires(cli):
    write_rule('at = "elevation 80 rising"')
    assert "rule porch never fires" in cli("check --offline").err


def test_a_rule_that_waits_years_for_its_eclipse_is_no_mistake(cli):
    london = '[sites.home]\nlatitude = 51.5\nlongitude = -0.1\ntimezone = "Europe/London"\n'
    Path("sunbell.toml").write_text(london + '[rules.camera]\nat = "solar_eclipse_central_begin"')
    result = cli("check --offline")
    assert ("not within a year" in result.out, result.err) == (True, "")


def test_a_field_cannot_leave_its_json_string():
    template = Template.parse_body('{"a": "at \\"${site}\\"!", "b": ${site}, "c": [${late}]}')
    filled = json.loads(template.fill({"site": NASTY, "late": 1.5}))
    assert filled == {"a": f'at "{NASTY}"!', "b": NASTY, "c": [1.5]}


def test_a_field_cannot_leave_its_part_of_a_url():
    url = urlsplit(parse_url("http://host/${site}/x?q=${site}").fill({"site": NASTY}))
    assert (url.path.count("/"), parse_qs(url.query), url.fragment) == (2, {"q": [NASTY]}, "")


def test_a_field_cannot_leave_its_header_or_topic_level():
    ((_, header),) = parse_headers({"Title": "${site}"})
    topic = parse_topic_template("a/${site}/b").fill({"site": NASTY})
    assert len(header.fill({"site": NASTY}).splitlines()) == 1
    assert (topic.count("/"), set(topic) & set("+#\r\n")) == (2, set())


def test_plain_text_stays_plain():
    template = Template.parse_body("[${site}] costs $5, $${not} a field")
    assert template.fill({"site": 'a"b'}) == '[a"b] costs $5, ${not} a field'


@pytest.mark.parametrize(
    ("test", "payload", "verdict"),
    [
        ({"equals": "home"}, "Home\n", True),
        ({"equals": "home"}, '"away"', False),
        ({"equals": True, "field": "contact"}, '{"contact": true}', True),
        ({"equals": True, "field": "contact"}, '{"battery": 90}', None),
        ({"equals": 1}, "1.0", True),
        ({"below": 60, "field": "hours.0.clouds"}, '{"hours": [{"clouds": "59"}]}', True),
        ({"above": 10, "below": 20}, "20", False),
        ({"above": 10}, "unavailable", None),
        ({"above": 10}, "NaN", None),
        ({"above": 10}, "", None),
    ],
)
def test_a_condition_judges_a_message(test, payload, verdict):
    condition, value = Condition.model_validate({"topic": "t"} | test), None
    with suppress(NoSuchFieldError):
        value = pick(payload, condition.field)
    assert condition.judge(value) is verdict


def test_a_rule_that_is_switched_off_is_not_in_the_plan(cli):
    write_rule('at = "sunset"\nenabled = false')
    assert cli.json("plan --events rule") == []
    assert "switched off" in cli("check --offline").out


def test_a_span_that_is_always_active_gets_no_warning(cli):
    write_rule('from = "00:00"\nuntil = "24:00"')
    result = cli("check --offline")
    assert ("active all year" in result.out, result.err) == (True, "")


@pytest.mark.parametrize(
    ("lines", "clamp"),
    [
        ('at = "sunrise"\nnot_before = "10:00"', 'not_before = "10:00"'),
        ('at = "sunset"\nnot_after = "11:00"', 'not_after = "11:00"'),
        ('at = "sunset"\nnot_before = "21:00"\nnot_after = "20:00"', 'not_after = "20:00"'),
        ('from = "sunset"\nuntil = "sunrise"\nnot_after = "05:00"', 'not_after = "05:00"'),
        ('at = "sunrise"\nnot_before = "07:30"\ndates = "Jun 1..Jun 30"', 'not_before = "07:30"'),
        ('at = "sunrise"\nnot_before = "07:30"\nnot_after = "20:00"', None),
    ],
)
def test_check_warns_of_a_clamp_that_decides_every_firing(lines, clamp, cli):
    """In Barcelona the Sun rises from 06:17 to 08:22, and sets from 17:21 to 21:29."""
    write_rule(lines)
    warnings = cli("check --offline").err
    assert f"rule porch: {clamp} decides every firing" in warnings if clamp else warnings == ""

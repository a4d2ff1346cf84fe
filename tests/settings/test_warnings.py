"""Settings that load, with a warning that suggests the fix."""

import pytest

from tests.settings.test_load import HOME, load


def blind(keys, name="a"):
    return f"[devices.{name}]\nkind = 'blind'\n{keys.replace(', ', chr(10))}\n"


def rule(keys):
    return f'[rules.r]\nat = "sunset"\n{keys}'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (blind(f"publish = 'x', payload = '{payload}'"), ["devices.a", "${position}?"])
            for payload in (
                '{"position": $position}',
                "{{position}}",
                "{{ position }}",
                "{position}",
            )
        ),
        (blind("publish = 'blinds/$device/set'"), ["$device", "${device}?"]),
        (rule("do = { post = 'https://a/hunter2?t={{time}}' }"), ["rules.r.do", "${time}?"]),
        (rule("only_if = { topic = '$site/lux', above = 1 }"), ["rules.r.only_if", "${site}?"]),
        (
            blind("publish = 'x'") + blind("publish = 'x'", "b"),
            ["devices.a", "devices.b", "its own"],
        ),
        (blind("publish = '${site}'") + blind("publish = 'home'", "b"), ["one device"]),
        (blind("publish = 'x', tilt_topic = 'y', tilt_payload = '$tilt'"), ["${tilt}?"]),
        (blind("publish = 'x/set', state_topic = 'x/set'"), ["state_topic", "it reports"]),
        (blind("publish = '${device}', state_topic = 'a'"), ["state_topic"]),
    ],
)
def test_a_likely_slip_is_warned_of(text, words, caplog):
    load(HOME + text)
    (warning,) = caplog.messages
    assert all(word in warning for word in words), warning
    assert "hunter2" not in warning


@pytest.mark.parametrize(
    "text",
    [
        blind(
            "publish = 'x/set', payload = '$5 $${position} {{no}} ${position}', state_topic = 'x'"
        ),
        blind("publish = '${device}'") + blind("publish = '${device}'", "b"),
        "".join(blind("publish = 'hub', payload = '${device} ${position}'", name) for name in "ab"),
        rule("do = { run = ['sh', '-c', 'echo $SUNBELL_SITE'] }"),
    ],
)
def test_what_only_looks_like_a_slip_is_not(text, caplog):
    load(HOME + text)
    assert caplog.messages == []


def test_the_machines_utc_is_warned_of_and_a_chosen_one_is_not(cli):
    process = cli.spawn("sun --lat 39 --lon 107")  # the machine's zone is read once a process
    assert process.ended() == 0
    assert all(word in process.output for word in ("disagree by 7 h", "--tz"))
    assert cli("sun --lat 39 --lon 107 --tz UTC").err == ""


def test_a_fleet_gets_only_the_first_few_warnings(caplog):
    load("".join(HOME.replace("home", f"s{n}").replace("2.17", "120") for n in range(8)))
    assert caplog.messages[5:] == ["and 3 more like these"]

"""`--readings` on `plan` and `check`, and the rest that commands say of sunshine."""

import gzip
import json
import re
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sunbell.settings.load.source import SettingsSource
from sunbell.settings.readings import sorting
from tests.support.broker import wait_until
from tests.support.given import DAY, at
from tests.support.held_clock import HeldClock
from tests.support.simulation import WiredHome
from tests.support.weather import MUNICH, broken_cloud_lux, clear_lux, write_table

SITE = """
[sites.home]
latitude = 48.2
longitude = 11.6
timezone = "Europe/Berlin"
events = []
sunshine = { topic = "weather", field = "lux", unit = "lx" }
"""
HOUSE = """
[sites.home.windows]
east = { facing = "E", height_m = 1.4, blind = { devices = ["east"], moves = 2 } }
south = { facing = "S", height_m = 2.1, blind = { devices = ["south"] } }
west = { facing = "W", height_m = 1.4, blind = { devices = ["west"] } }

[devices]
east = { kind = "blind", publish = "east" }
south = { kind = "blind", publish = "south" }
west = { kind = "blind", publish = "west" }
awning = { kind = "awning", publish = "awning", extended_is = 0 }

[conditions]
gale = { topic = "weather", field = "wind", above = 40, off_delay = "15m", max_age = "20m" }

[rules]
night = { from = "civil_dusk", until = "07:00", set = { east = "closed", south = "closed" } }
patio = { only_if = "south.sunny", set = { awning = "out" } }
fan = { at = "10:00", only_if = "south.sunny" }
vent = { at = "10:00", only_if = "not south.sunny" }

[protections]
wind = { when = "gale", set = { awning = "in" } }
"""
PROBE = """
[conditions]
high = { topic = "probe", above = 1000, release = 1000 }
[rules]
probe = { only_if = "high" }
"""
PLAN = "plan --readings readings.csv"
START = at("2027-03-20T06:00:17+01:00")


def settings(text):
    Path("sunbell.toml").write_text(text)


def a_day(seed):
    """Every seven minutes, with a gale in the afternoon and the light sensor silent for a while."""
    times = START + 420 * np.arange(115)
    lux = broken_cloud_lux(times, seed).astype(object)
    lux[30:42] = None
    wind = np.where((times > START + 8 * 3600) & (times < START + 9 * 3600), 55, 10)
    write_table("readings.csv", times, sunshine=lux, gale=wind)
    return {
        float(time): {"wind": int(gust)} | ({} if light is None else {"lux": int(light)})
        for time, light, gust in zip(times, lux, wind, strict=True)
    }


def assert_same_orders(sent, planned, within_s):
    def by_subject(events):
        subjects = {}
        for own in events:
            if own["event_type"] in ("device", "rule") and own["timestamp"] > START + 1800:
                subject = own.get("device") or own.get("window") or own["rule"]
                state = own.get("state") or own.get("edge") or own["position"]
                subjects.setdefault(subject, []).append((state, own["timestamp"]))
        return subjects

    sent, planned = by_subject(sent), by_subject(planned)
    assert sent.keys() == planned.keys() >= {"east", "south", "west", "awning", "patio"}
    for subject, orders in planned.items():
        states, times = zip(*sent[subject], strict=True)
        assert list(states) == [state for state, _ in orders], subject
        assert times == pytest.approx([time for _, time in orders], abs=within_s, rel=0), subject


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.slow
def test_the_service_gives_the_orders_that_the_plan_gave(cli, seed):
    settings(SITE + HOUSE)
    messages = a_day(seed)
    planned = cli.json(f"{PLAN} --until 2027-03-20T19:20")
    home = WiredHome(MUNICH, "2027-03-19T15:00+01:00")  # so that it knows where the blinds are
    home.settings = SettingsSource(Path("sunbell.toml")).load()
    home.start()
    for time, message in messages.items():
        home.until(time)
        home.publish("weather", json.dumps(message))
    home.until("2027-03-20T19:19:59+01:00")
    assert_same_orders(home.received, planned, 1)


@pytest.mark.slow
def test_the_real_daemon_gives_the_orders_that_the_plan_gave(cli, broker, listen):
    house = HOUSE.replace("[conditions]", '[conditions]\ntick = { topic = "tick", above = 0 }')
    settings(f'[mqtt]\nurl = "{broker.url}"\n[service]\nstate_every = "1d"\n{SITE}{house}')
    messages, end = a_day(1), at("2027-03-20T19:20+01:00")
    planned = cli.json(f"{PLAN} --until 2027-03-20T19:20")
    clock, listener = HeldClock("clock").go_to(START - 60), listen(broker)
    cli.spawn("run", clock)
    listener.wait("sunbell/home/device/east")
    # The clock stops at each reading and each planned order, and every five minutes besides.
    due = (own["timestamp"] + 0.001 for own in planned if own["timestamp"] > START)
    shown = []
    listener.client.message_callback_add(
        "sunbell/home/condition/tick", lambda *own: shown.append(json.loads(own[2].payload))
    )
    for step, time in enumerate(sorted({*messages, *due, *np.arange(START, end, 300), end - 1})):
        clock.go_to(time)
        if time in messages:
            listener.publish("weather", json.dumps(messages[time]))
        listener.publish("tick", str(step))
        wait_until(lambda step=step: shown and shown[-1]["value"] == step, f"step {step}")
    events = [*listener.on("sunbell/home/event/#"), *listener.on("sunbell/home/rule/+")]
    assert_same_orders([own.json for own in events], planned, 1)


def test_plans_of_adjacent_periods_add_up(cli):
    settings(SITE + HOUSE)
    a_day(1)
    cut = "2027-03-20T12:34"
    assert cli.json(f"{PLAN} --until {cut}") + cli.json(
        f"{PLAN} --from {cut} --until 2027-03-21"
    ) == cli.json(PLAN)


def test_given_outranks_the_readings_and_a_clear_sky(cli):
    settings(SITE + HOUSE)
    a_day(1)
    for command in (PLAN, "plan --from 2027-03-20"):
        for given, moves in (("", True), ("--given south.sunny=false", False)):
            orders = cli.json(f"{command} {given} --events device")
            assert any(own["source"] == "patio" for own in orders) == moves
            assert any(own["source"] == "south" for own in orders) == moves


def edges(cli):
    return [(own["timestamp"], own["edge"]) for own in cli.json(f"{PLAN} --events rule")]


def table(stamp, delimiter=",", number=str, heading=("time", "high"), newest_first=False):
    """Four days across the night on which the clocks go back, at 01:00 UTC on 31 October."""
    times = at("2027-10-29") + 1200 * np.arange(288)
    rows = [
        (stamp(datetime.fromtimestamp(time, ZoneInfo("Europe/Berlin"))), number(value))
        for time, value in zip(times, [12345.5, 12.5, 800.0] * 96, strict=True)
    ]
    rows = [heading, *(reversed(rows) if newest_first else rows)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def local(form):
    return lambda moment: moment.strftime(form)


def days_since_1900(moment):
    return str((moment.replace(tzinfo=UTC).timestamp() - at("1899-12-30")) / DAY)


ISO, PLAIN = datetime.isoformat, local("%Y-%m-%d %H:%M")
SAVED = {
    "offsets": table(ISO),
    "local times": table(PLAIN),
    "newest first": table(PLAIN, newest_first=True),
    "German": table(
        local("%d.%m.%Y %H:%M"), ";", lambda n: f"{n:_}".replace(".", ",").replace("_", ".")
    ),
    "American": table(local("%m/%d/%y %I:%M:%S %p"), ",", lambda n: f'"{n:,.0f}"'),
    "British": table(local("%d/%m/%Y %H:%M"), "\t"),
    "a month's name": table(local("%a %d %b %Y %H:%M")),
    "date and time apart": table(local("%Y/%m/%d,%H:%M"), heading=("Date", "Time", "High")),
    "UTC by the heading": table(
        lambda own: PLAIN(own.astimezone(UTC)), heading=("Time (UTC)", "high")
    ),
    "Unix seconds": table(lambda own: f"{own.timestamp():.0f}", heading=("timestamp", "high")),
    "Unix milliseconds": table(lambda own: f"{own.timestamp() * 1000:.0f}"),
    "a spreadsheet's days": table(days_since_1900),
    "units": table(ISO, number="{} lx".format, heading=("time", "High [lx]\n,lx")),
    "more columns": table(ISO, number="7,{},x".format, heading=("time", "temp", "high", "note")),
    "a title and a total": f'Station "Roof\n\n{table(ISO)}Total,99\n',
    "UTF-16": table(ISO, "\t").replace("\n", "\r\n").encode("utf-16"),
    "a mark": table(ISO).encode("utf-8-sig"),
    "Windows-1252": table(ISO, heading=("time", "high (W/m²)")).encode("cp1252"),
    "gzip": gzip.compress(table(ISO).encode()),
}


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.slow
def test_a_table_is_read_as_stations_and_spreadsheets_save_it(cli, name, monkeypatch):
    monkeypatch.setattr(sorting, "_SORTED_AT_ONCE", 50)
    settings(SITE + PROBE)
    content = SAVED[name]
    Path("readings.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    hours = at("2027-10-29") + 3600 * np.arange(96)
    assert edges(cli) == [own for hour in hours for own in ((hour, "begin"), (hour + 1200, "end"))]


def history(source, *rows):
    link = '[homeassistant]\nurl = "http://localhost:1"\ntoken = "x"\n'
    settings(link + SITE + PROBE.replace('topic = "probe"', source))
    Path("readings.csv").write_text("\n".join(["entity_id,state,last_changed", *rows, ""]))


def test_home_assistants_history_is_read_by_entity(cli):
    history(
        'entity = "sensor.probe"',
        "sensor.other,5000,2027-06-01T09:00:00.000Z",
        "sensor.probe,2000,2027-06-01T10:00:00.000Z",
        "sensor.probe,unavailable,2027-06-01T11:00:00.000Z",
    )
    assert edges(cli) == [(at("2027-06-01T10:00"), "begin"), (at("2027-06-01T11:00"), "end")]


def test_a_value_in_home_assistants_history_holds_until_the_next(cli):
    history(
        'entity = "sensor.p", max_age = "10m"',
        "sensor.p,2000,2027-06-01T10:00:00.000Z",
        "sensor.p,0,2027-06-01T15:00:00.000Z",
    )
    assert edges(cli) == [(at("2027-06-01T10:00"), "begin"), (at("2027-06-01T15:00"), "end")]


def test_an_empty_cell_is_no_reading(cli):
    settings(SITE + PROBE.replace("release", 'max_age = "90m", release'))
    rows = ["10:00Z,2000", "11:00Z,", "11:20Z,--", "12:00Z,2000"]
    Path("readings.csv").write_text("time,high\n" + "".join(f"2027-06-01T{r}\n" for r in rows))
    clocks = ["10:00", "11:30", "12:00", "13:30"]
    assert [time for time, _ in edges(cli)] == [at(f"2027-06-01T{own}") for own in clocks]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no column headed time"),
        ("time,lux\n2027-06-01 10:00,5", "has the columns time, lux; head one of them with: high"),
        ("time,high\n", "has no readings of high"),
        ("time,high,high\n", "two columns are headed high"),
        ("time,high\n01/02/2027 10:00,5", 'line 2: "01/02/2027 10:00": day and month could be'),
        ("time,high\n2027-06-31 10:00,5", 'line 2: "2027-06-31 10:00": this is no date'),
        ("time,high\n,5", 'line 2: "": write a time as'),
        ("time,high\n0027-06-01 10:00,5", "line 2"),
        ('time,high\n2027-06-01 10:00,"45,000"', '"45,000": the comma may be a decimal one'),
        (
            "time,high\n2027-06-01 10:00,12,5",
            "line 2 (2027-06-01 10:00,12,5): there are more cells",
        ),
        ("time,high\n2027-06-01 10:00,true", 'line 2: "true": high is not a number'),
        ("time,sunshine (W/m²)\n2027-06-01 10:00,5", "in W/m2, and the settings in lx"),
        (b"PK\x03\x04\0\0", "is not text"),
        (gzip.compress(table(ISO).encode())[:-20], "is cut short"),
        (None, "cannot read readings.csv"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_cause(cli, content, words):
    settings(SITE + '[sites.home.windows]\nsouth = { facing = "S" }' + PROBE)
    if content is not None:
        Path("readings.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
    assert words in cli.refusal(PLAN)


def check(cli, change=lambda lux: lux, shift_s=0, site=SITE):
    """Of three clear days in June."""
    settings(site + HOUSE)
    times = at("2027-06-20T00:00+02:00") + 600 * np.arange(3 * 144)
    write_table("readings.csv", times + shift_s, sunshine=change(clear_lux(times)))
    result = cli("check --offline --brief --readings readings.csv")
    assert result.status == 0
    return result


def test_check_gives_each_devices_moves_and_hours(cli):
    result = check(cli)
    assert result.err == ""
    assert "432 of sunshine" in result.out
    orders = [own for own in cli.json(f"{PLAN} --events device") if own["device"] == "awning"]
    out_h = np.diff([own["timestamp"] for own in orders])[::2].sum() / 3600
    assert f"awning: 2.0 moves a day, 2 at most; not in for {out_h:.1f} h" in result.out


@pytest.mark.parametrize("factor", [0.3, 0.7, 1.4, 3])
@pytest.mark.slow
def test_check_suggests_the_scale_that_would_mend_a_sensor(cli, factor):
    warning = check(cli, lambda lux: (lux * factor).round()).err
    scale = float(re.search(r"set scale = ([\d.]+)", warning)[1])
    assert scale * factor == pytest.approx(1, abs=0.12)
    mended = SITE.replace('"lx"', f'"lx", scale = {scale}')
    assert check(cli, lambda lux: (lux * factor).round(), site=mended).err == ""


@pytest.mark.parametrize(
    ("change", "shift_s", "words"),
    [
        (lambda lux: 0 * lux, 0, "reads 0 lx all day on 2027-06-20 and 2 more"),
        (lambda lux: lux.clip(max=65_535), 0, "tops out at 65,535 lx"),
        (lambda lux: lux // 110, 0, 'set unit = "W/m2"'),
        (lambda lux: lux, 6 * 3600, "reads daylight in the night"),
    ],
)
def test_check_says_when_the_readings_cannot_be_right(cli, change, shift_s, words):
    (warning,) = check(cli, change, shift_s).err.splitlines()
    assert words in warning


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('unit = "lx"', 'unit = "klx"', 'give "lx" or "W/m2"'),
        (', unit = "lx"', "", "sunshine.unit"),
        ('topic = "weather", field = "lux"', 'entity = "sensor.sky"', "add url and token_file"),
        ('topic = "weather", field = "lux", ', "", "either the sensor's topic or its entity"),
        ('"south.sunny", set', '"suoth.sunny", set', "did you mean south.sunny?"),
    ],
)
def test_a_mistake_in_the_settings_is_named(cli, old, new, words):
    settings((SITE + HOUSE).replace(old, new))
    assert words in cli.refusal("check --offline")


def test_why_gives_the_light_on_the_glass(cli):
    settings(SITE + HOUSE)
    tomorrow = datetime.fromtimestamp(datetime.now(UTC).timestamp() + DAY, UTC).date()
    reason = cli.json(f"why south --at {tomorrow}T12:30")[0]["reason"]
    assert re.search(r"south is strong, taking the sky as clear \(\d{3} W/m² on the glass", reason)


def test_why_gives_the_light_at_the_time_asked_and_not_at_the_last_move(cli):
    settings(SITE + HOUSE)
    tomorrow = datetime.fromtimestamp(datetime.now(UTC).timestamp() + DAY, UTC).date()
    reasons = [
        cli.json(f"why south --at {tomorrow}T14:{m}")[0]["reason"] for m in ("00", "15", "30")
    ]
    first, second, third = (int(re.search(r"(\d+) W/m²", reason)[1]) for reason in reasons)
    assert first > second > third  # the Sun is leaving a south window

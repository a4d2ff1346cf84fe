"""A site's `holidays` and `days_off`, and .ics files."""

import pickle
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from sunbell.errors import InputError
from sunbell.service.page.inputs import page_settings
from sunbell.settings.days_off import left_to_subdivisions
from sunbell.settings.files.calendar_file import read_days
from sunbell.settings.values.days import parse_days
from tests.settings.test_load import HOME, load
from tests.support.manual import code_blocks

ALL_DAY = "X-MICROSOFT-CDO-ALLDAYEVENT:TRUE"
WINDOWS_ZONE = 'TZID="(UTC+01:00) Amsterdam, Berlin"'
ZONE = (
    *("BEGIN:VTIMEZONE", "TZID:W. Europe Standard Time", "BEGIN:STANDARD"),
    *("DTSTART:16010101T030000", "RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10"),
    *("TZOFFSETFROM:+0200", "TZOFFSETTO:+0100", "END:STANDARD", "END:VTIMEZONE"),
)
ALARM = ("BEGIN:VALARM", "UID:alarm", "TRIGGER:-PT15H", "DURATION:P9D", "END:VALARM")
MONDAY = "DTSTART;VALUE=DATE:20270802"
THREE_DAYS = ["2027-08-02", "2027-08-03", "2027-08-04"]


def calendar(*events):
    lines = [line for event in events for line in ("BEGIN:VEVENT", *event, "END:VEVENT")]
    return "\r\n".join(["BEGIN:VCALENDAR", *lines, *ZONE, "END:VCALENDAR", ""])


def read(content, zone="Europe/Berlin"):
    Path("a.ics").write_bytes(content.encode() if isinstance(content, str) else content)
    return sorted(map(str, read_days(Path("a.ics"), ZoneInfo(zone))))


@pytest.mark.parametrize(
    "event",
    [
        [MONDAY, "DTEND;VALUE=DATE:20270805", "STATUS:CONFIRMED"],
        ["DTEND;VALUE=DATE:20270805", *ALARM, MONDAY],
        [*ALARM, MONDAY, "DURATION:P3D"],
        [MONDAY, "DTEND:20270805T000000", "DURATION:P3D", "CREATED:yesterday"],
        [f"DTSTART;{WINDOWS_ZONE}:20270802T000000", f"DTEND;{WINDOWS_ZONE}:20270805T000000"],
        ["DTSTART:20270801T220000Z", "DTEND:20270804T220000Z"],
        ["DTSTART:20270801T230000Z", "DTEND:20270804T230000Z", ALL_DAY],  # written in London
        ["DTSTART:20270802T000000Z", "DTEND:20270805T000000Z"],
        ["DTSTART:20270802T000000", "DTEND:20270804T235900"],
        ["DTSTART:20270801T140000", "DTEND:20270805T080000"],
        [
            "DTSTART;VAL",
            " UE=DATE:2027",
            "\t0802",
            "DESCRIPTION:a",
            " END:VEVENT",
            "dtend:20270805",
        ],
        [MONDAY, "DESCRIPTION:not folded", "End of term", "RRULE:FREQ=DAILY;COUNT=3"],
        [MONDAY, "DTEND:20270802", "RRULE:FREQ=DAILY;UNTIL=20270803T220000Z"],
        [MONDAY, "RRULE:FREQ=DAILY;UNTIL=20270804T215959Z"],
        [MONDAY, "RDATE;VALUE=DATE:20270803,20270804"],
        [MONDAY, "RRULE:FREQ=DAILY;COUNT=6", "EXDATE:20270805,20270806", "EXDATE:20270806T220000Z"],
        ["DTSTART:20270801T220000Z", "DURATION:PT24H", "RRULE:FREQ=WEEKLY;BYDAY=SU,MO,TU;COUNT=3"],
    ],
)
def test_each_way_to_write_three_days(event):
    assert read(calendar(event)) == THREE_DAYS


def test_the_last_repeat_is_kept_west_of_greenwich():
    for until in ("20270804", "20270804T000000Z", "20270804T040000Z", "20270805T035959Z"):
        event = [MONDAY, f"RRULE:FREQ=DAILY;UNTIL={until}"]
        assert read(calendar(event), "America/New_York") == THREE_DAYS


def test_moved_and_cancelled_events_and_appointments():
    moved = f"RECURRENCE-ID;{WINDOWS_ZONE}:20270809T000000"
    content = calendar(
        ["UID:a", moved, "DTSTART:20270810"],
        ["UID:a", MONDAY, "RRULE:FREQ=WEEKLY;COUNT=4"],
        ["UID:a", "RECURRENCE-ID:20270816", "DTSTART:20270816", "STATUS:CANCELLED"],
        ["UID:b", "DTSTART:20270901", "RRULE:FREQ=WEEKLY", "STATUS:CANCELLED"],
        ["UID:b", "RECURRENCE-ID:20270908", "DTSTART:20270909"],
        ["DTSTART:20270805T090000", "DTEND:20270805T170000", "RRULE:FREQ=HOURLY"],
        ["DTSTART:20270806T000000"],
    )
    assert read(content) == ["2027-08-02", "2027-08-10", "2027-08-23"]


@pytest.mark.parametrize("name", ["RRULE", "RDATE", "EXDATE", "EXRULE", "RECURRENCE-ID", "DTEND"])
def test_an_empty_property_is_no_property(name):
    assert read(calendar([MONDAY, "DURATION:P3D", f"{name}:"])) == THREE_DAYS


@pytest.mark.parametrize("rule", ["COUNT=3;UNTIL=;BYDAY=", "COUNT=-1;UNTIL=20270804", "COUNT=3,"])
def test_an_empty_part_of_a_repeat_is_no_part(rule):
    assert read(calendar([MONDAY, f"RRULE:FREQ=DAILY;{rule}"])) == THREE_DAYS


def test_a_repeat_that_ends_before_it_begins_has_been_deleted():
    assert read(calendar([MONDAY, "RRULE:FREQ=DAILY;UNTIL=20270801"])) == []


THREE_MONDAYS = ["UID:a", MONDAY, "RRULE:FREQ=WEEKLY;COUNT=3"]
SECOND_MOVED = ["UID:a", "RECURRENCE-ID;VALUE=DATE:20270809", "DTSTART;VALUE=DATE:20270810"]


def days_of_august(*events):
    """They must not depend on the order of the events."""
    days = read(calendar(*events))
    assert days == read(calendar(*reversed(events)))
    return [int(day.removeprefix("2027-08-")) for day in days]


@pytest.mark.parametrize("copied", ["RRULE:FREQ=WEEKLY", "RDATE:20270830", "EXDATE:20270810"])
def test_a_moved_repeat_is_one_day_whatever_it_copies_from_its_series(copied):
    assert days_of_august(THREE_MONDAYS, [*SECOND_MOVED, copied]) == [2, 10, 16]
    assert days_of_august([*SECOND_MOVED, copied]) == [10]


@pytest.mark.parametrize(
    ("newer", "expected"),
    [
        ([*THREE_MONDAYS, "EXDATE:20270816"], [2, 10]),
        ([*THREE_MONDAYS, "EXDATE:20270809"], [2, 16]),
        ([*THREE_MONDAYS, "STATUS:CANCELLED"], []),
        (["UID:a", "RECURRENCE-ID:20270808T220000Z", "DTSTART:20270811"], [2, 11, 16]),
        ([*SECOND_MOVED, "STATUS:CANCELLED"], [2, 16]),
    ],
)
def test_only_the_version_with_the_highest_sequence_counts(newer, expected):
    older = [*THREE_MONDAYS, "SEQUENCE:9"], [*SECOND_MOVED, "SEQUENCE:9"]
    assert days_of_august(*older, [*newer, "SEQUENCE:10"]) == expected


def test_a_newer_version_takes_back_a_cancellation():
    versions = [*THREE_MONDAYS, "STATUS:CANCELLED"], [*THREE_MONDAYS, "SEQUENCE:1"]
    assert days_of_august(*versions, SECOND_MOVED) == [2, 10, 16]


def test_events_that_only_share_a_uid_all_count():
    events = ["UID:a", MONDAY, "SEQUENCE:0"], ["UID:a", "DTSTART:20270805"]
    assert days_of_august(*events, ["DTSTART:20270806", "SEQUENCE:1"]) == [2, 5, 6]


def test_an_edit_of_this_and_future_repeats_moves_them_all():
    edit = ["UID:a", "RECURRENCE-ID;RANGE=THISANDFUTURE:20270809", "DTSTART:20270810"]
    assert days_of_august(THREE_MONDAYS, edit) == [2, 10, 17]


def test_encodings_and_a_fold_inside_a_letter(caplog):
    text = calendar(["SUMMARY:Mariä Himmelfahrt, ök", MONDAY, "DURATION:P3D"])
    split = text.encode().replace(b"\xc3\xa4", b"\xc3\r\n \xa4")
    encoded = [text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    for content in (*encoded, split, b"\xef\xbb\xbf" + split, text.replace("\r\n", "\r")):
        assert read(content) == THREE_DAYS
    assert not caplog.text


@pytest.mark.parametrize(
    ("rule", "dates"),
    [  # the examples of RFC 5545, section 3.8.5.3
        ("WEEKLY;INTERVAL=2;COUNT=4;BYDAY=TU,SU;WKST=SU", "19970805 19970817 19970819 19970831"),
        ("MONTHLY;COUNT=3;BYDAY=TU,WE,TH;BYSETPOS=3", "19970904 19971007 19971106"),
        ("MONTHLY;BYMONTHDAY=15,30;COUNT=5", "20070115 20070130 20070215 20070315 20070330"),
        ("YEARLY;BYWEEKNO=20;BYDAY=MO;COUNT=3", "19970512 19980511 19990517"),
        ("YEARLY;INTERVAL=3;COUNT=4;BYYEARDAY=1,100,200", "19970101 19970410 19970719 20000101"),
    ],
)
def test_repeats_fall_on_the_dates_in_the_standard(rule, dates):
    days = read(calendar([f"DTSTART;VALUE=DATE:{dates[:8]}", f"RRULE:FREQ={rule}"]))
    assert [day.replace("-", "") for day in days] == dates.split()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<html>Sign in</html>", "does not begin with BEGIN:VCALENDAR"),
        (calendar([MONDAY]).partition("END:VEVENT")[0], "cut short"),
        (calendar([MONDAY, "BEGIN:VEVENT", MONDAY]), "a BEGIN has no END"),
        (calendar([MONDAY, "END:VALARM"]), "END encountered without"),
        (calendar(["SUMMARY:a"]), "an event has no DTSTART"),
        (calendar(["DTSTART:20270230"]), "20270230"),
        (calendar([MONDAY, "DTEND 20270805"]), "'DTEND 20270805'"),
        (calendar([MONDAY, "DTEND:20270801"]), "the event of 2027-08-02 ends before"),
        (calendar([MONDAY, "DURATION:3 days"]), "3 days"),
        (calendar([MONDAY, "DURATION:P9999999W"]), "out of range"),
        (calendar([MONDAY, "RRULE:RSCALE=CHINESE;FREQ=YEARLY"]), "RSCALE"),
        (calendar([MONDAY, "EXRULE:FREQ=DAILY"]), "has an EXRULE"),
        (calendar([MONDAY, "RRULE:FREQ=DAILY;INTERVAL=0"]), "more often than daily"),
        (calendar([MONDAY, "RRULE:FREQ=SECONDLY"]), "more often than daily"),
        (calendar([MONDAY, "RRULE:FREQ=DAILY;BYHOUR=0,1;BYSECOND=0,1"]), "more often than daily"),
        (calendar(*[[MONDAY, "RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"]] * 9), "on no date"),
        (calendar(*[[MONDAY, "DTEND:29991231"]] * 9), "over 200,000 days"),
        (calendar(*[[MONDAY]] * 34_000), "too many events"),
    ],
    ids=lambda text: text[:30],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, words):
    with pytest.raises(InputError, match=r"^a\.ics") as refusal:
        read(content)
    assert words in str(refusal.value)


def test_a_file_with_no_whole_day_gets_a_warning(caplog):
    assert read(calendar(["DTSTART:20270805T090000", "DURATION:PT8H"])) == []
    assert "no event that lasts a whole day" in caplog.text


def test_dates_and_files_mix_and_reach_the_page_without_the_file():
    christmas = ["DTSTART;VALUE=DATE:20201223", "DTEND;VALUE=DATE:20210102", "RRULE:FREQ=YEARLY"]
    Path("school.ics").write_text(calendar(christmas))
    settings = load(HOME + 'holidays = "ES"\ndays_off = ["school.ics", 2027-12-20, "Jan 3"]')
    Path("school.ics").unlink()
    own = pickle.loads(pickle.dumps(page_settings(settings))).sites["home"].calendar
    days = [date(2027, 12, 18) + timedelta(step) for step in range(21)]
    holidays = [day.day for day in days if own.is_among(day, parse_days("holiday"))]
    assert holidays == [20, *range(23, 32), 1, 3, 6]


@pytest.mark.parametrize("text", ["de-by", "DE_BY", "DE BY", "DEU-BY", "Germany-Bayern"])
def test_ways_to_name_a_region(text):
    assert load(f'{HOME}holidays = "{text}"').sites["home"].holidays == ("DE", "BY")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('holidays = "DE-XX"', ["sites.home.holidays", "BB, BE, BW, BY", "SN, ST, TH"]),
        ('holidays = "XX"', ["no such country", '"DE-BY"']),
        ('days_off = "school.csv"', ["sites.home.days_off", "ends in .ics"]),
        ('days_off = "gone.ics"', ["cannot read", "gone.ics"]),
        ('days_off = "webcal://example.org/hunter2/basic.ics"', ["download the file"]),
        ('[rules.r]\nat = ["07:00", "19:00"]', ["rules.r.at", "entry 1 has no days"]),
        ("[rules.r]\nat = []", ["rules.r.at", "1 to 10"]),
        ('[rules.r]\nat = [{ at = "7am", days = "free" }]', ["rules.r.at[1].days", '"day_off"']),
        ('[rules.r]\nat = [{ at = "7am", day = "sat" }]', ["rules.r.at[1].day ", "mean days?"]),
        ('[rules.r]\nat = [{ at = "7am", days = "sat" }, "w.sun_end"]', ["no window 'w'"]),
    ],
)
def test_mistakes(text, words):
    with pytest.raises(InputError) as refusal:
        load(HOME + text)
    assert [word for word in words if word not in str(refusal.value)] == []
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("keys", ["", 'holidays = "ES"', 'days_off = "12-24"'])
@pytest.mark.parametrize("when", ['"7am"\ndays = "holiday"', '{ at = "7am", days = "holiday" }'])
def test_a_holiday_that_never_comes_gets_a_warning(keys, when, caplog):
    load(f"{HOME}{keys}\n[rules.r]\nat = {when}")
    assert ("rules.r: no day is a holiday at home" in caplog.text) == (not keys)


@pytest.mark.parametrize(
    ("country", "words"),
    [
        ("GB", ["Easter Monday", '"GB-ENG"', "SCT"]),
        ("CH", ["Good Friday", "ZH"]),
        ("CA", ["Victoria Day", "ON"]),
    ],
)
def test_a_country_that_leaves_common_holidays_to_its_parts_gets_a_hint(country, words, caplog):
    load(f'{HOME}holidays = "{country}"')
    assert [word for word in ["sites.home.holidays", *words] if word not in caplog.text] == []


@pytest.mark.parametrize("region", ["GB-SCT", "DE-BY", "FR", "NL"])
def test_other_regions_get_no_hint(region, caplog):
    load(f'{HOME}holidays = "{region}"')
    assert not caplog.text


@pytest.mark.parametrize("year", range(2026, 2033))
def test_the_hint_does_not_depend_on_the_year(year):
    # Nine of the sixteen states keep 31 October, a Saturday in 2026 and a Sunday in 2027.
    assert left_to_subdivisions("DE", year) == ("Reformation Day",)


def test_the_manuals_munich_keeps_assumption_day():
    own = load(code_blocks("guide/devices.md", "Say when", "toml")[0]).sites["home"].calendar
    assert own.is_among(date(2028, 8, 15), parse_days("holiday"))  # a Tuesday


def test_the_large_packages_are_imported_only_for_a_region_or_a_file():
    Path("s.toml").write_text(HOME + '[rules.r]\nat = "7am"\ndays = "day_off"')
    program = (
        "import atexit, runpy, sys; large = {'holidays', 'icalendar'};"
        "atexit.register(lambda: print(bool(large & sys.modules.keys())));"
        "runpy.run_module('sunbell', run_name='__main__')"
    )
    command = [sys.executable, "-c", program, "plan", "-c", "s.toml"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.split()[-1] == b"False"

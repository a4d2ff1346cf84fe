"""What a release promised, as words by place, and the files that hold them.

A place is a command, a topic or a path into JSON. Its words are what must still be found there:
`key`, `key:type`, or `key=value` where others depend on the value. Later code may have more.
"""

import json
import re
from collections import defaultdict
from pathlib import Path

import pytest

from tests.support.given import slow_after


def version_key(version):
    return tuple(map(int, version.split(".")))


EVERY_RELEASE = sorted(
    Path(__file__).with_name("releases").glob("*/"), key=lambda folder: version_key(folder.name)
)
_LEDGER_ONLY = {"0.3.0"}
RELEASES = [folder for folder in EVERY_RELEASE if folder.name not in _LEDGER_ONLY]
RELEASES_WITH_DEVICES = [folder for folder in RELEASES if version_key(folder.name) >= (0, 2)]
# Every release is asked what the first was. `make test` leaves the repeats to `make test-slow`.
each_release = pytest.mark.parametrize(
    "release", slow_after(1, RELEASES), ids=lambda folder: folder.name
)
each_release_with_devices = pytest.mark.parametrize(
    "release", slow_after(1, RELEASES_WITH_DEVICES), ids=lambda folder: folder.name
)
each_release_with_a_busy_ledger = pytest.mark.parametrize(
    "release",
    slow_after(1, [folder for folder in EVERY_RELEASE if version_key(folder.name) >= (0, 3)]),
    ids=lambda folder: folder.name,
)

# The keys whose values are names that others store or match on.
_NAMING = {
    *("id", "site", "level", "event_type", "rule", "edge", "cause", "window", "part", "phase"),
    *("moon_phase", "body", "kind", "cut_by", "output", "outcome", "name", "type"),
    *("cue", "device", "by", "source"),
}
# It ends the id of an edge that the plan lacks.
_INSTANT = re.compile(r"[\d-]+T[\d:]+\.\d{3}Z$")
_TYPES = {str: "text", bool: "flag", int: "number", float: "number", list: "list", dict: "object"}


class Words(defaultdict):
    """A set of words for each place."""

    def __init__(self):
        super().__init__(set)

    def add_json(self, place, value):
        """Rows of a list share a place, as do an eclipse's phases; each event type has its own."""
        if isinstance(value, list):
            for item in value:
                self.add_json(f"{place}[]", item)
        elif isinstance(value, dict):
            if "event_type" in value:
                place += f"({value['event_type']})"
            for key, item in value.items():
                self[place].add(key)
                if item is not None:
                    self[place].add(f"{key}:{_TYPES[type(item)]}")
                if key in _NAMING and isinstance(item, str):
                    self[place].add(f"{key}={_INSTANT.sub('INSTANT', item)}")
                is_phase = place.endswith((".contacts", ".seen"))
                self.add_json(f"{place}.{'*' if is_phase else key}", item)


def lost(promised, found):
    """The promised words that were not found, by place."""
    gaps = {
        place: sorted(set(words) - found.get(place, set())) for place, words in promised.items()
    }
    return {place: words for place, words in gaps.items() if words}


def read(release, name):
    """Words by place, for each question that was put to the release."""
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def write(release, name, answers):
    """Writes one line for each place."""

    def text(value):
        return json.dumps(value, ensure_ascii=False)

    def section(question, found):
        assert found, f"{question} gave nothing"
        lines = (f"  {text(place)}: {text(_briefly(found[place]))}" for place in sorted(found))
        return f" {text(question)}: {{\n" + ",\n".join(lines) + "\n }"

    sections = ",\n".join(section(*answer) for answer in answers.items())
    (release / f"{name}.json").write_text(f"{{\n{sections}\n}}\n", encoding="utf-8")


def _briefly(words):
    """Leaves out `key` beside `key:type`, and both beside `key=value`."""
    valued = {word.partition("=")[0] for word in words if "=" in word}
    typed = {word.partition(":")[0] for word in words if ":" in word}
    return sorted(words - valued - typed - {f"{key}:text" for key in valued})

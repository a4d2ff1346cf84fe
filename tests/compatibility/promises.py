"""The releases, and what each has stored."""

import json
from pathlib import Path

import pytest

from tests.support.given import slow_after


def version_key(version):
    return tuple(map(int, version.split(".")))


EVERY_RELEASE = sorted(
    Path(__file__).with_name("releases").glob("*/"), key=lambda folder: version_key(folder.name)
)
RELEASES = [folder for folder in EVERY_RELEASE if (folder / "ledger.sql").exists()]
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


def read(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))

"""Each release has a version of its own, and a section in the changelog."""

import re

from tests.compatibility.promises import EVERY_RELEASE, version_key
from tests.support.given import ROOT


def own_version(cli):
    return cli("--version").out.removeprefix("sunbell ").strip()


def test_the_version_is_later_than_every_recorded_release(cli):
    assert version_key(own_version(cli)) > version_key(EVERY_RELEASE[-1].name)


def test_the_changelog_has_every_version_newest_first(cli):
    sections = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)
    assert sections == [own_version(cli), *(folder.name for folder in reversed(EVERY_RELEASE))]

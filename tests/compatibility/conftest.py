import shutil

import pytest


@pytest.fixture
def beside_its_settings(release):
    """Copies the release's settings into the test's own folder."""
    shutil.copytree(release / "settings", ".", dirs_exist_ok=True)

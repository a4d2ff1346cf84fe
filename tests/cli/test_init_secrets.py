"""Who can read a file that `init --force` has replaced."""

from pathlib import Path

import pytest

from tests.support.given import AT_BARCELONA


@pytest.mark.parametrize(
    ("url", "before", "after"),
    [
        ("mqtt://me:hunter2@127.0.0.1", 0o644, 0o600),
        ("mqtt://me:hunter2@127.0.0.1", 0o666, 0o600),
        ("wss://127.0.0.1/mqtt?token=hunter2", 0o644, 0o600),
        ("mqtt://me:hunter2@127.0.0.1", 0o640, 0o640),  # the installer's, for the service's group
        ("mqtt://127.0.0.1/", 0o644, 0o644),
    ],
    ids=lambda value: f"{value:o}" if isinstance(value, int) else value.replace("hunter2", "x"),
)
def test_a_secret_in_the_brokers_address_is_not_left_for_all_to_read(url, before, after, cli):
    path = Path("sunbell.toml")
    path.touch()
    path.chmod(before)
    result = cli(f"init {AT_BARCELONA} -c {path} --force --broker {url}")
    assert (result.status, "hunter2" in result.out + result.err) == (0, False)
    assert url in path.read_text()
    assert path.stat().st_mode & 0o777 == after

"""An edit is refused, and then the power fails. The real process must still watch the wind."""

import os
import signal
import socket
from pathlib import Path

import pytest

from tests.settings.test_load import HOME
from tests.support.bench import Bench
from tests.support.broker import wait_until
from tests.support.given import AT_BARCELONA, at, slow_after
from tests.support.held_clock import HeldClock
from tests.support.web import Web

WIND = """
[devices]
awning = { kind = "awning", tasmota = "awning", extended_is = 0 }
[conditions]
gale = { topic = "wind", above = 40, release = 25, max_age = "10m" }
[protections]
wind = { when = "gale", set = { awning = "in" } }
"""
OUT, IN = 0, 100
FELL_BACK = "the last settings that ran"


class Patio:
    """An awning, and a daemon that brings it in."""

    def __init__(self, broker, cli, listen, cleanup):
        self._cli, self.clock = cli, HeldClock("clock").go_to(at("2027-06-21T12:00"))
        self.listener = listen(broker)
        self.bench = cleanup.enter_context(Bench(listen(broker), awning=("tasmota", "cover")))
        self.listener.publish("wind", "5", retain=True)
        self.file, self.options = Path("sunbell.toml"), ""
        self.text = f'{HOME}{WIND}[mqtt]\nurl = "{broker.url}"\n'

    def start(self):
        self.daemon = self._cli.spawn(f"run {self.options}", self.clock)
        wait_until(lambda: "connected" in self.daemon.output or self.daemon.popen.poll())
        assert self.daemon.popen.poll() is None, self.daemon.output

    def has_run(self, more=""):
        self.text += more
        self.file.write_text(self.text)
        self.start()
        self.daemon.kill()

    def reload(self, text, answer):
        self.file.write_text(text)
        times = self.daemon.output.count(answer)
        self.daemon.popen.send_signal(signal.SIGHUP)
        self.daemon.says(answer, times + 1)

    def starts_in_a_gale(self, topic="wind"):
        self.bench.awning.position = self.bench.awning.target = OUT
        self.listener.publish(topic, "90", retain=True)
        self.start()
        wait_until(lambda: self.bench.awning.position == IN, "the awning to come in")

    def is_refused(self):
        process = self._cli.spawn(f"run {self.options}", self.clock)
        wait_until(lambda: "connected" in process.output or process.popen.poll())
        assert "connected" not in process.output
        assert process.ended() == 2
        return process.output

    def has_trouble(self, *kinds):
        def shown():
            return [[own["kind"] for own in m.json] for m in self.listener.on("+/home/trouble")]

        wait_until(lambda: shown()[-1:] == [[*kinds]], f"trouble to be {kinds}")


@pytest.fixture
def patio(broker, cli, listen, cleanup):
    return Patio(broker, cli, listen, cleanup)


@pytest.fixture
def taken_port(cleanup):
    """It cannot be bound, and nothing answers there."""
    holder = cleanup.enter_context(socket.socket())
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def copies(folder="state/sunbell"):
    return list(Path(folder).glob("settings-*"))


def test_after_a_refused_edit_and_a_power_cut_the_awning_still_comes_in(patio, cli):
    patio.file.write_text(patio.text)
    patio.start()
    patio.reload(patio.text.replace("above", "abov"), "the old settings stay")
    patio.daemon.kill()
    patio.starts_in_a_gale()
    assert f"error: running on {FELL_BACK}: " in patio.daemon.output.lower()
    assert "abov is not a setting" in patio.daemon.output
    patio.has_trouble("settings")
    for command in ("why", "history"):
        asked = cli(command)
        assert (asked.status, "awning" in asked.out, FELL_BACK in asked.err) == (0, True, True)
    for command in ("check --offline", "rehearse"):
        assert cli(command).status == 2

    patio.reload(patio.text, "settings reloaded")
    patio.clock.go_to(patio.clock.now() + 15)
    patio.has_trouble()


# What each makes of the settings, which end in [mqtt], and a word of the mistake.
EDITS = {
    "a page's port that is taken": ('{text}[web]\nlisten = "127.0.0.1:{port}"', "web.listen"),
    "a broker's port that is taken": ("{no_url}embedded_port = {port}", "embedded broker"),
    "broken TOML": ("{text}[rules", "not valid TOML"),
    "an empty file": ("", "has no site"),
    "a file of zeros": ("\0" * 500, "not text"),
    "a lost password": ('{text}username = "me"\npassword_file = "gone"', "mqtt.password_file"),
    "a lost certificate": ('{no_url}url = "mqtts://127.0.0.1:{port}"\nca_file = "gone"', "ca_file"),
    "a slip in state_dir": ('{text}[service]\nstate_dir = "C:\\sunbell"', "not valid TOML"),
}


@pytest.mark.parametrize("edit", slow_after(1, EDITS))
@pytest.mark.slow
def test_whatever_refuses_the_edit_the_start_goes_by_the_last_settings(edit, patio, taken_port):
    patio.has_run()
    form, mistake = EDITS[edit]
    no_url = patio.text.rpartition("url =")[0]
    patio.file.write_text(form.format(text=patio.text, no_url=no_url, port=taken_port))
    patio.starts_in_a_gale()
    assert mistake in patio.daemon.output
    patio.has_trouble("settings")
    assert [copy.read_text() for copy in copies()] == [patio.text]


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "-c sunbell.toml"])
def test_the_file_is_lost_and_later_put_back(options, patio):
    patio.options = options
    patio.has_run()
    patio.file.unlink()
    patio.starts_in_a_gale()
    patio.reload(patio.text, "settings reloaded")


@pytest.mark.slow
def test_the_last_settings_are_those_of_the_last_good_reload(patio, taken_port):
    patio.file.write_text(patio.text)
    patio.start()
    patio.reload(patio.text.replace('"wind"', '"roof"'), "settings reloaded")
    patio.reload(f'{patio.text}[web]\nlisten = "127.0.0.1:{taken_port}"', "the old settings stay")
    patio.daemon.kill()
    patio.starts_in_a_gale("roof")


@pytest.mark.slow
def test_a_start_that_is_refused_for_its_port_forgets_no_switch(patio, taken_port):
    patio.file.write_text(patio.text + '[rules.bell]\nat = "18:00"\n')
    patio.start()
    patio.listener.wait("sunbell/home/rule/bell/enabled")
    patio.listener.publish("sunbell/home/rule/bell/enabled/set", "OFF")
    patio.listener.wait("sunbell/home/rule/bell/enabled", lambda message: message.text == "OFF")
    assert patio.daemon.stop() == 0
    patio.listener.publish("sunbell/home/rule/bell/enabled", "", retain=True)
    patio.file.write_text(f'{patio.text}[web]\nlisten = "127.0.0.1:{taken_port}"')
    patio.starts_in_a_gale()
    assert wait_until(lambda: patio.listener.texts("sunbell/home/rule/bell/enabled")[-1]) == "OFF"


@pytest.mark.slow
@pytest.mark.parametrize("by_variable", [False, True])
def test_the_copy_is_found_and_its_paths_are_those_of_the_file(by_variable, patio, monkeypatch):
    Path("house").mkdir()
    Path("house/password").write_text("hunter2")
    patio.file, patio.options, web = Path("house/my.toml"), "-c house/my.toml", Web()
    if by_variable:
        monkeypatch.setenv("SUNBELL_SERVICE__STATE_DIR", "kept")
    folder = "unused" if by_variable else "kept"
    login = 'username = "me"\npassword_file = "password"\n'
    patio.has_run(f"{login}{web.table}[service]\n# state_dir = 'old'\nstate_dir = '{folder}'\n")
    patio.file.write_text("[[" + patio.text)
    patio.starts_in_a_gale()
    assert "my.toml is not valid TOML" in web.ready()("/api/status").json["settings_problem"]
    assert len(copies("house/kept")) == 1


@pytest.mark.slow
def test_the_copy_is_private_and_is_written_only_when_it_differs(patio):
    patio.has_run('username = "me"\npassword = "hunter2"\n')
    (copy,) = copies()
    first = copy.stat()
    assert (copy.read_bytes(), first.st_mode & 0o777) == (patio.file.read_bytes(), 0o600)
    patio.has_run()
    assert (copy.stat().st_ino, copy.stat().st_mtime_ns) == (first.st_ino, first.st_mtime_ns)


@pytest.mark.slow
def test_a_copy_that_cannot_be_written_is_only_a_warning(patio):
    patio.has_run()
    (copy,) = copies()
    copy.unlink()
    copy.mkdir()
    patio.starts_in_a_gale()
    assert "cannot keep a copy of the settings" in patio.daemon.output


@pytest.mark.slow
def test_a_copy_stands_in_for_no_other_file_and_for_no_flags(patio):
    patio.has_run()
    assert copies()
    Path("other.toml").write_text("[rules")
    for options in ("-c other.toml", "--lat 91 --lon 2", AT_BARCELONA + " --broker ftp://x"):
        patio.options = options
        assert FELL_BACK not in patio.is_refused()


@pytest.mark.slow
def test_a_copy_from_before_the_state_folder_moved_does_not_come_back(patio):
    patio.has_run()
    assert copies()
    patio.has_run('[service]\nstate_dir = "moved"\n')
    patio.file.write_text("")
    assert "has no site" in patio.is_refused()


@pytest.mark.slow
def test_if_the_copy_fails_too_the_mistake_in_the_file_is_told(patio, cli):
    Path("sites.csv").write_text("name,latitude,longitude,timezone\nhome,41.39,2.17,Europe/Madrid")
    patio.text = patio.text.replace(HOME, 'sites_file = "sites.csv"\n')
    patio.has_run()
    assert copies()
    Path("sites.csv").unlink()
    patio.file.write_text("[rules")
    for told in (patio.is_refused(), cli.refusal("why")):
        assert ("not valid TOML" in told, "sites.csv" in told) == (True, False)


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_copy_that_another_user_owns_is_not_run(patio):
    patio.has_run()
    (copy,) = copies()
    os.chown(copy, 12345, -1)
    patio.file.write_text("[rules")
    assert "not valid TOML" in patio.is_refused()


@pytest.mark.slow
def test_a_rehearsal_keeps_no_copy(patio, cli):
    patio.has_run()
    patio.file.write_text(patio.text + "# rehearsed\n")
    assert cli.spawn("rehearse --speed 1e9").ended() == 0
    assert [copy.read_text() for copy in copies()] == [patio.text]

"""A running systemd in private namespaces, which leaves nothing behind on the host."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.support.broker import wait_until
from tests.support.given import ROOT
from tests.support.project import DEPENDENCIES, PYPROJECT, cached_folder, output_of
from tests.support.running import Process

_NAMESPACES = ("--pid", "--mount", "--net", "--cgroup", "--ipc", "--uts")
_PYTHON = "/usr/bin/python3"
_NEEDED_FILES = {
    "systemd": "/usr/lib/systemd/systemd",
    "mosquitto": "/usr/lib/systemd/system/mosquitto.service",
    "mosquitto-clients": "/usr/bin/mosquitto_sub",
    "python3-venv": "/usr/share/python-wheels",
}
# There is no network inside, so pip gets its wheels from a folder.
_ENVIRONMENT = {
    "PATH": "/usr/local/bin:/usr/sbin:/usr/bin",
    "HOME": "/root",
    "LANG": "C.UTF-8",
    "PIP_CONFIG_FILE": os.devnull,
    "PIP_NO_INDEX": "1",
    "PIP_FIND_LINKS": "/wheels",
}


class System:
    def __init__(self, init_pid):
        self._enter = [shutil.which("nsenter"), f"--target={init_pid}", *_NAMESPACES]

    def attempt(self, script):
        """Runs a shell script inside, as root, in the checkout."""
        return subprocess.run(
            [*self._enter, "sh", "-ec", f'sudo() {{ "$@"; }}; cd /checkout\n{script}'],
            env=_ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def __call__(self, script, status=0):
        result = self.attempt(script)
        assert result.returncode == status, f"{script}\n{result.stdout}\n{self.journal()}"
        return result.stdout.strip()

    def write(self, path, text):
        self(f"mkdir -p {Path(path).parent}; printf %s {shlex.quote(text)} >{path}")

    def journal(self):
        return self.attempt("journalctl --output=cat").stdout

    def unit(self, name):
        """A property of sunbell's unit."""
        return self(f"systemctl show sunbell --value --property={name}")


@contextmanager
def booted():
    """Gives a `System`, or skips the test with the reason why this machine cannot run one."""
    _check_permitted()
    wheels = _wheels()
    with ExitStack() as stack:
        cgroup = stack.enter_context(_child_cgroup())
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        join = ["-ec", 'echo $$ >"$0/cgroup.procs"; exec "$@"', cgroup]
        boot = [Path(__file__).with_name("boot.sh"), scratch, ROOT, wheels]
        unshare = ["unshare", *_NAMESPACES, "--kill-child", "--propagation=private"]
        outer = stack.enter_context(Process([*join, *unshare, *boot], "sh"))

        def init():
            assert outer.popen.poll() is None, outer.output
            children = psutil.Process(outer.popen.pid).children()
            return next((child for child in children if child.name() == "systemd"), None)

        pid = wait_until(init, "systemd to start").pid
        stack.callback(_kill, pid)  # the kernel then ends everything in its namespace
        system = System(pid)
        wait_until(
            lambda: system.attempt("systemctl is-active mosquitto").returncode == 0, "the boot"
        )
        yield system


def _kill(pid):
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)


def _check_permitted():
    for package, path in _NEEDED_FILES.items():
        if not Path(path).exists():
            pytest.skip(f"Debian's package {package} is not installed")
    if os.geteuid():
        pytest.skip("only root may make the namespaces; use sudo")
    mounts = (
        'mount -t tmpfs tmpfs "$0"; cd "$0"; mkdir upper work merged; cp -a /dev/null .;'
        "mount -t overlay -o lowerdir=/etc,upperdir=upper,workdir=work overlay merged;"
        "mount -t proc proc merged; mount -t sysfs -o ro sysfs merged"
    )
    with tempfile.TemporaryDirectory() as folder:
        trial = subprocess.run(
            ["unshare", *_NAMESPACES, "--fork", "sh", "-ec", mounts, folder],
            capture_output=True,
            text=True,
        )
    if trial.returncode:
        pytest.skip(f"private namespaces are not permitted here: {trial.stderr.strip()}")


def _wheels():
    needed = [*DEPENDENCIES, *PYPROJECT["build-system"]["requires"]]
    download = [sys.executable, "-m", "pip", "--python", _PYTHON, "download", "--prefer-binary"]
    return cached_folder(
        "wheels",
        (needed, output_of(_PYTHON, "--version")),
        lambda folder: output_of(*download, "--dest", folder, *needed),
    )


@contextmanager
def _child_cgroup():
    """A new cgroup under this process's own, for systemd to take as its root."""
    mounts = [each for each in psutil.disk_partitions(all=True) if each.fstype == "cgroup2"]
    if not mounts:
        pytest.skip("no cgroup2 file system is mounted")
    own = Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip()
    try:
        cgroup = Path(tempfile.mkdtemp(prefix="sunbell-test-", dir=Path(mounts[0].mountpoint, own)))
    except OSError as error:
        pytest.skip(f"a cgroup cannot be made here: {error}")
    try:
        cgroup.chmod(0o755)
        yield cgroup
    finally:
        wait_until(lambda: "populated 0" in (cgroup / "cgroup.events").read_text(), "its end")
        for folder, _, _ in os.walk(cgroup, topdown=False):
            Path(folder).rmdir()

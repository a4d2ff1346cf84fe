import pytest

from tests.homeassistant.home import LinkedHome
from tests.homeassistant.rig import Rig


@pytest.fixture
def rig(tmp_path, cleanup, mosquitto):
    return cleanup.enter_context(Rig(tmp_path / "homeassistant", mosquitto()))


@pytest.fixture
def make_home(cli, mosquitto, listen):
    """Writes the settings of a home on a rig, with a broker of its own."""
    homes = []

    def make(rig, *arguments):
        broker = mosquitto()
        homes.append(LinkedHome(cli, rig, listen(broker), broker, *arguments))
        return homes[-1]

    yield make
    for home in homes:  # pytest shows this for a test that has failed
        print(home.daemon and home.daemon.output)


@pytest.fixture
def run_home(make_home):
    return lambda *arguments: make_home(*arguments).start()

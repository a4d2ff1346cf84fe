"""Curves, fades and max_on in the real Home Assistant, where every level switches a lamp on."""

from types import SimpleNamespace

import pytest

from tests.bridges import test_lights as bridged
from tests.homeassistant.home import LinkedHome
from tests.homeassistant.rig import Gadget, Rig
from tests.support.broker import wait_until

pytestmark = pytest.mark.homeassistant

TABLE = bridged.CURVE + bridged.DEVICES.format(
    make="homeassistant", light="light.", switch="switch."
)

# The stories of the real Zigbee2MQTT.
test_a_curve = bridged.test_a_curve_gives_way_to_hands_and_switches_nothing_on
test_a_coarse_bulb = bridged.test_a_bulb_that_rounds_clamps_and_reports_late_is_no_hand
test_fades = bridged.test_fades_outlast_a_restart_and_not_an_off


@pytest.fixture
def room(rig):
    devices = [Gadget(entity) for entity in ("light.sofa", "light.bedside", "switch.pump")]
    rig.add(*devices)
    return SimpleNamespace(bridge=rig, table=TABLE, **{each.name: each for each in devices})


def test_max_on_ends_a_hands_run_and_one_that_outlasted_the_daemon(room, run_home):
    home = run_home(room.bridge, room.table + bridged.WATER)
    bridged.run_by_hand_and_then_by_rule(room, home)
    home.daemon.kill()
    home.clock.go_to(home.clock.now() + 1900)
    home.start()
    assert not room.pump.on
    home.wait(60, step_s=15)
    assert not room.pump.on


FILM = """
[modes]
film = { lasts = "2h" }
[rules.film]
only_if = "film"
set = { sofa = { at_most = 25 } }
"""


def test_a_modes_switch_dims_a_lamp_and_goes_off_by_itself(
    cli, mosquitto, listen, cleanup, tmp_path
):
    broker, sofa, switch = mosquitto(), Gadget("light.sofa"), "switch.sunbell_home_mode_film"
    rig = cleanup.enter_context(Rig(tmp_path / "homeassistant", broker))
    rig.add(sofa)
    home = LinkedHome(cli, rig, listen(broker), broker, TABLE + FILM).start()

    def shows(state):
        wait_until(lambda: rig.core("states").get(switch, {}).get("state") == state, switch)
        home.settle()

    shows("off")
    bridged.by_hand(home, sofa, on=True)
    for state, brightness in (("on", 25), ("off", 80), ("on", 25)):
        rig.core("call", "switch", f"turn_{state}", switch)
        shows(state)
        assert (sofa.on, sofa.brightness) == (True, brightness)
    home.go_to("14:00:01")
    shows("off")
    assert sofa.brightness == 80

"""A sensor whose id, and so its topic, changes with its battery."""

from tests.safety.yard import AWNING, IN, MINUTE, OUT, Yard
from tests.support.noon import HeldNoons

HOME = f"""
[devices]
{AWNING}
[rules]
shade = {{ from = "09:00", until = "19:00", set = {{ awning = "out" }} }}
[protections]
wind = {{ when = {{ topic = "rtl_433/Bresser/+/wind", above = 40 }}, set = {{ awning = "in" }} }}
"""


def test_its_new_id_is_heard_and_what_its_old_id_retained_is_not():
    home = Yard(HOME)
    home.sense("rtl_433/Bresser/91/wind", 5, for_s=15 * MINUTE)
    home.sense("rtl_433/Acurite/91/wind", 90)
    assert home.awning.position == OUT
    home.sense("rtl_433/Bresser/17/wind", 90)
    assert home.awning.position == IN
    home.stop()
    home.start().pass_time(20 * MINUTE)  # the old id's calm is replayed last
    assert home.awning.position == IN
    home.sense("rtl_433/Bresser/17/wind", 5, for_s=15 * MINUTE)
    assert home.awning.position == OUT


def test_through_a_real_broker(cli, broker, listen):
    listener = listen(broker)
    conditions = '[conditions]\nwindy = { topic = "rtl_433/+/wind", above = 40 }'
    HeldNoons(broker, conditions, a=3).start(cli)
    listener.wait("sunbell/a/condition/windy")
    for sensor_id, speed, is_met in [(91, "90", True), (17, "5", False)]:
        listener.publish(f"rtl_433/{sensor_id}/wind", speed)
        listener.wait("sunbell/a/condition/windy", lambda said, met=is_met: said.json["met"] is met)

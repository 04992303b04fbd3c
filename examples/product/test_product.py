"""The tests of main.py. They are the same on a simulated bench and on two real Picos:

    pytest examples/product
    pytest examples/product --port=/dev/ttyACM0 --chargebench-console=/dev/ttyACM1

Set CHARGER to another chip to see what a change of supplier would break. With `tp4056` nothing does. With `mcp73831`
three tests fail: it has no STDBY to show a full cell or a missing one, and no CE to switch it off.

A real product runs on from one test to the next, and sees BAT at 0 V between them, so no test counts on a fresh boot.
The margins allow for a bench that has not been calibrated: BAT may be 3 % out, or about 0.1 V.
"""

import os
import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.bench_needs("inputs", "scaled_bat")  # and the console: without one, send() skips the test

CHARGER = os.environ.get("CHARGER", "cst5356")
WIRES = {"BAT": 26, "CHRG": 2, "STDBY": 3, "VCC": 4, "CE": 5, "IN1": 6, "IN2": 7}  # IN1 is power, IN2 the charge lamp
STATUS = re.compile(r"status: (.+), (\d+) %")


@pytest.fixture(autouse=True)
def product(bench):
    if bench.simulation:
        bench.simulation.attach_product(Path(__file__).with_name("main.py"), WIRES)
    bench.product.send("charge on")  # in case an earlier test failed with it off
    return bench.product


def start(bench, cell, corner="typ", **world):
    """Has the bench play a charger, a protector and this cell, and waits until the product is on."""
    bench.configure(CHARGER, protector="hx3080a", corner=corner, virtual_cell=cell, divider=0.5)
    bench.world.set(**world)
    bench.start()
    bench.product.wait_for(IN1=True, timeout="2s")
    bench.sleep("0.3s")


def ask(product):
    """The icon, and the gauge in per cent."""
    product.skip_lines()
    product.send("status")
    icon, percent = STATUS.search(product.expect(STATUS, timeout="2s")).groups()
    return icon, int(percent)


def test_the_icon_follows_a_charge_to_its_end(bench, product):
    start(bench, {"scale": 0.3, "soc": 0.9})
    assert ask(product)[0] == "charging"
    assert product.pins()["IN2"]

    bench.world.set(speed=2000)
    bench.wait_for("done")
    product.expect("icon: full", timeout="4s")
    product.wait_for(IN2=False, timeout="1s")


def test_the_no_battery_blink_is_never_taken_for_a_full_cell(bench, product):
    start(bench, {"soc": 0.5}, corner="max")  # the slowest blink, of 4 s
    bench.world.set(cell="absent")
    product.expect("icon: no battery", timeout="5s")

    first = product.line_count
    bench.sleep("4.5s")
    assert product.lines(first) == []


def test_the_console_switches_the_charger_off_and_on(bench, product):
    start(bench, {"soc": 0.5})
    product.send("charge off")
    product.expect("icon: not charging", timeout="2s")
    assert bench.state() == "shutdown"

    product.send("charge on")
    product.expect("icon: charging", timeout="2s")


def test_unplugging_leaves_it_running_on_the_cell(bench, product):
    start(bench, {"soc": 0.7}, load="80mA")
    bench.world.set(vcc=0)
    product.expect("icon: battery", timeout="1s")
    bench.sleep("1s")
    assert product.pins() == {"IN1": True, "IN2": False, "IN3": False, "IN4": False}

    bench.world.set(vcc=5)
    product.expect("icon: charging", timeout="1s")


def test_the_gauge_follows_a_whole_discharge(bench, product):
    start(bench, {"scale": 0.3, "soc": 1.0}, vcc=0, load="80mA")
    assert ask(product)[1] >= 85

    bench.world.set(speed=5000)  # eleven hours in eight seconds
    while (before := 100 * bench.world.read()["soc"]) > 1:
        is_on, shown = product.pins()["IN1"], ask(product)[1]
        after = 100 * bench.world.read()["soc"]
        assert after - 20 <= shown <= before + 20  # in the flat middle of the curve, 0.1 V is nearly 20 %
        assert is_on or after < 20
        bench.sleep("0.3s")
    assert ask(product)[1] == 0
    product.wait_for(IN1=False, timeout="2s")


def test_it_shuts_down_on_a_low_cell_but_not_on_a_dip(bench, product):
    start(bench, {"model": "fixed", "voltage": 3.8}, vcc=0)
    bench.world.set(cell_voltage=3.45)
    first = product.line_count
    bench.world.schedule([{"time": "0.2s", "cell_voltage": 3.0, "for": "0.2s"}])
    bench.sleep("1s")
    assert product.lines(first) == []

    bench.world.set(cell_voltage=3.15)
    product.expect("low battery", timeout="2s")
    product.wait_for(IN1=False, timeout="1s")

    bench.world.set(cell_voltage=3.45)  # the cell springs back a little
    bench.sleep("0.5s")
    assert not product.pins()["IN1"]

    bench.world.set(cell_voltage=3.8)
    product.wait_for(IN1=True, timeout="1s")


def test_usb_brings_it_back_after_the_protector_has_cut_the_cell_off(bench, product):
    start(bench, {"scale": 0.3, "soc": 0.8}, vcc=0)
    bench.world.set(soc=0, load="2A")
    bench.wait_for("overdischarge", DISCHARGE="off")
    product.wait_for(IN1=False, timeout="2s")

    bench.world.set(load=0, vcc=5)
    product.wait_for(IN1=True, IN2=True, timeout="2s")  # while the cell is still flat
    bench.world.set(speed=1000)
    bench.wait_for("normal", DISCHARGE="on")
    bench.sleep("2s")

    bench.world.set(vcc=0, speed=1)
    bench.sleep("1s")
    assert ask(product)[0] == "battery"
    assert product.pins()["IN1"]

"""The tests of main.py. They are the same on each board, whether simulated or real:

    pytest examples/product
    pytest examples/product --chargebench-board=pico_lite
    pytest examples/product --port=/dev/ttyACM0 --chargebench-console=/dev/ttyACM1

Set CHARGER to another chip to see what a change of supplier would break. With `tp4056` nothing does. With `mcp73831`
three tests fail: it has no STDBY to show a full cell or a missing one, and no CE to switch it off.

A board with a power stage runs the product from BAT, so it boots in each test. On pico it has a supply of its own, and
runs on from one test to the next. The margins allow for a pico that has not been calibrated: BAT may be 0.1 V out.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest

CHARGER = os.environ.get("CHARGER", "cst5356")
WIRES = {"BAT": 26, "CHRG": 2, "STDBY": 3, "VCC": 4, "CE": 5}
INPUTS = {"IN1": 6, "IN2": 7}  # the product's power, and its charge lamp. pico_bench has no inputs for them
STATUS = re.compile(r"status: (.+), (\d+) %, .+ V, (\w+)")


class Status(NamedTuple):
    icon: str
    percent: int
    is_on: bool


def has_inputs(bench):
    return bench.board != "pico_bench"


@pytest.fixture(autouse=True)
def product(bench):
    if bench.simulation:
        wires = WIRES | INPUTS if has_inputs(bench) else WIRES
        bench.simulation.attach_product(Path(__file__).with_name("main.py"), wires, current="20mA", brownout="2V")
    bench.product.send("charge on")  # in case an earlier test failed with it off. With no console, this skips the test
    return bench.product


def start(bench, cell, corner="typ", **world):
    """Has the bench play a charger, a protector and this cell, and waits until the product is on."""
    bench.configure(CHARGER, protector="hx3080a", corner=corner, virtual_cell=cell, divider=0.5)
    bench.world.set(**world)
    bench.start()
    bench.sleep("0.8s")
    assert ask(bench.product).is_on


def ask(product):
    product.skip_lines()
    product.send("status")
    icon, percent, power = STATUS.search(product.expect(STATUS, timeout="2s")).groups()
    return Status(icon, int(percent), power == "on")


def wait_for_pins(bench, **levels):
    if has_inputs(bench):
        bench.product.wait_for(**levels, timeout="2s")


def test_the_icon_follows_a_charge_to_its_end(bench, product):
    start(bench, {"scale": 0.3, "soc": 0.9})
    assert ask(product).icon == "charging"
    wait_for_pins(bench, IN2=True)

    bench.world.set(speed=2000)
    bench.wait_for("done")
    product.expect("icon: full", timeout="4s")
    wait_for_pins(bench, IN2=False)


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
    assert ask(product).is_on
    wait_for_pins(bench, IN1=True, IN2=False)

    bench.world.set(vcc=5)
    product.expect("icon: charging", timeout="1s")


def test_the_gauge_follows_a_whole_discharge(bench, product):
    start(bench, {"scale": 0.3, "soc": 1.0}, vcc=0, load="80mA")
    assert ask(product).percent >= 85

    bench.world.set(speed=4000)  # ten hours in nine seconds
    while (before := 100 * bench.world.read()["soc"]) > 12:
        status = ask(product)
        after = 100 * bench.world.read()["soc"]
        assert after - 20 <= status.percent <= before + 20  # in the flat middle of the curve, 0.1 V is nearly 20 %
        assert status.is_on or after < 20
        bench.sleep("0.3s")

    bench.world.set(speed=1, soc=0.01)  # any lower, and the protector would cut the product off
    bench.sleep("1s")
    assert ask(product)[1:] == (0, False)


def test_it_shuts_down_on_a_low_cell_but_not_on_a_dip(bench, product):
    start(bench, {"model": "fixed", "voltage": 3.8}, vcc=0)
    bench.world.set(cell_voltage=3.45)
    first = product.line_count
    bench.world.schedule([{"time": "0.2s", "cell_voltage": 3.0, "for": "0.2s"}])
    bench.sleep("1s")
    assert product.lines(first) == []

    bench.world.set(cell_voltage=3.15)
    product.expect("low battery", timeout="2s")
    wait_for_pins(bench, IN1=False)

    bench.world.set(cell_voltage=3.45)  # the cell springs back a little
    bench.sleep("0.5s")
    assert not ask(product).is_on

    bench.world.set(cell_voltage=3.8)
    product.expect("awake", timeout="1s")
    wait_for_pins(bench, IN1=True)


def test_usb_brings_it_back_after_the_protector_has_cut_the_cell_off(bench, product):
    start(bench, {"scale": 0.3, "soc": 0.8}, vcc=0)
    bench.world.set(soc=0, load="2A")
    bench.wait_for("overdischarge", DISCHARGE="off")
    bench.sleep("1s")
    wait_for_pins(bench, IN1=False)

    bench.world.set(load=0, vcc=5)
    product.expect("icon: charging", timeout="2s")
    assert ask(product).is_on  # while the cell is still flat
    bench.world.set(speed=1000)
    bench.wait_for("normal", DISCHARGE="on")
    bench.sleep("2s")

    bench.world.set(vcc=0, speed=1)
    bench.sleep("1s")
    status = ask(product)
    assert status.icon == "battery" and status.is_on


@pytest.mark.bench_needs("stage")  # so that the product runs from BAT
def test_it_rides_out_a_small_burst_on_a_worn_cell_and_boots_again_after_a_brown_out(bench, product):
    start(bench, {"model": "fixed", "voltage": 3.7}, vcc=0, lead_resistance=1)
    first = product.line_count
    bench.world.schedule([{"time": "0.1s", "load": "0.5A", "for": "50ms"}])  # down to 3.2 V
    bench.sleep("1s")
    assert product.lines(first) == []

    bench.world.schedule([{"time": "0.1s", "load": "2.5A", "for": "50ms"}])  # down to 1.2 V
    product.expect("boot", timeout="2s")
    assert ask(product).is_on
    wait_for_pins(bench, IN1=True)

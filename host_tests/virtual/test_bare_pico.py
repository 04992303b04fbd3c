"""What the product is given by the board `pico`."""

import pytest

from chargebench.client import Bench, Segment
from chargebench.files import resources
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport

FIXED = {"model": "fixed", "voltage": 3.7}
PICO = resources.board("pico")


@pytest.mark.parametrize("divider", [0.25, 0.5, 0.75])
def test_bat_comes_out_scaled_and_goes_to_zero_at_a_stop(connect, divider):
    target, bench = connect()
    bench.configure("hx8355", virtual_cell=FIXED, divider=divider)
    bench.world.set(vcc=0)
    bench.start()
    for volts in (2.5, 4.35):
        bench.world.set(cell_voltage=volts)
        bench.sleep(0.02)
        assert target.world.scaled_bat(divider) / divider == pytest.approx(volts, abs=0.003)
    bench.stop()
    bench.sleep(0.03)
    assert target.world.scaled_bat(divider) == pytest.approx(0, abs=0.001)


def test_the_supply_pin_and_the_status_pins_follow_the_chip(play):
    target, bench = play(FIXED, chip="hx8355", settings={"chrg_weak": 1})

    def seen():
        bench.sleep(0.01)
        return target.world.vcc_is_present(), target.world.status_level("CHRG"), target.world.status_level("STDBY")

    assert seen() == (True, "low", "hiz")
    bench.world.set(cell_voltage=4.21)
    assert seen() == (True, "weak", "low")
    bench.world.set(vcc=0)
    assert seen() == (False, "hiz", "hiz")


def test_the_products_ce_pin_shuts_the_charger_down(play):
    _, bench = play(FIXED)
    zero = bench.status().t
    bench.simulation.set(ce=False)
    assert bench.wait_for("shutdown") == pytest.approx(zero, abs=0.001)


@pytest.mark.parametrize("chip", ["hm8211", "hx3080a"])
def test_it_injects_for_any_chip(connect, chip):
    _, bench = connect()
    bench.configure(chip)
    bench.inject([Segment(0.01, volts=11 if chip == "hm8211" else 4.4, vcc=13.5)])
    assert bench.wait_for("cc" if chip == "hm8211" else "overcharge") <= 0.101


@pytest.mark.slow
def test_on_the_emulated_chip_no_status_pin_is_ever_driven_high(image):
    from rp2040py.gpio_pin import GPIOPinState

    from chargebench.sim.rp2040.target import RP2040Target

    target = RP2040Target(make_scenario({"chip": "hx8355", "board": {"name": "pico", "spread": 0}}), image)
    gpio, seen = target.emulator.mcu.gpio, set()
    bench = Bench(DirectTransport(target))
    for pin in PICO.OPEN_DRAIN_PINS:
        gpio[pin].add_listener(lambda state, _before: seen.add(state))
    bench.configure("hx8355", settings={"chrg_weak": 1}, virtual_cell=FIXED)
    bench.start()
    assert [gpio[pin].value for pin in (PICO.PIN_CHRG, PICO.PIN_STDBY)] == [GPIOPinState.LOW, GPIOPinState.INPUT]
    bench.sleep(0.02)
    assert target.world.scaled_bat(0.5) == pytest.approx(3.7 / 2, abs=0.002)
    bench.world.set(cell_voltage=4.21)
    bench.wait_for("done")
    bench.stop()
    assert seen == {GPIOPinState.LOW, GPIOPinState.INPUT}


@pytest.mark.slow
def test_on_the_emulated_chip_a_three_state_pin_shows_no_level_in_between(image):
    from rp2040py.gpio_pin import GPIOPinState

    from chargebench.sim.rp2040.target import RP2040Target

    target = RP2040Target(make_scenario({"chip": "hx8355", "board": {"name": "pico", "spread": 0}}), image)
    bench, seen = Bench(DirectTransport(target)), []
    target.emulator.mcu.gpio[PICO.PIN_CHRG].add_listener(lambda state, _before: seen.append(state))
    bench.configure("mcp73831", virtual_cell=FIXED)
    bench.start()
    for state in ("done", "uvlo", None, "uvlo", "done"):
        bench.force_state(state)
    assert target.world.status_level("CHRG") == "high"
    bench.stop()
    low, high, released = GPIOPinState.LOW, GPIOPinState.HIGH, GPIOPinState.INPUT
    assert seen == [low, high, released, low, released, high, released]

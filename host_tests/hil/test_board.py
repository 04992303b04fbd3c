"""What any target must do. The stage stays locked off, so a bare Pico will do, and a connected cell is left alone."""

import pytest

from chargebench import chips
from chargebench.client import Segment
from chargebench.errors import InputError
from chargebench.verify import verify
from chargefw.chips import NAMES

TWO_TICKS = 400e-6


def test_the_board_names_itself_and_is_idle(bench):
    assert bench.query("*IDN?").startswith("chargebench,")
    assert not bench.status().running


def test_a_charger_will_not_start_on_an_undeclared_cell(bench):
    bench.configure("hx8355")
    with pytest.raises(InputError, match="declare the cell"):
        bench.start()
    assert not bench.status().running


@pytest.mark.parametrize(
    ("chip", "flat", "full", "vcc"), [("hx8355", 2.5, 4.2, 5), ("cst5356", 2.5, 4.2, 5), ("hm8211", 8, 12.6, 13.5)]
)
def test_an_injected_charge_passes_through_every_state(bench, chip, flat, full, vcc):
    limit = bench.configure(chip).charger.i_set
    bench.inject(
        [
            Segment(0.01, flat, 0.04, vcc),
            Segment(0.05, 0.99 * full, limit, vcc, ramp=True),
            Segment(0.01, full, limit, vcc, ramp=True),
            Segment(0.05, full, 0, vcc, ramp=True),
        ]
    )
    bench.wait_for("done")
    events = bench.new_events()
    assert [event.state for event in events] == ["trickle", "cc", "cv", "done"]
    assert [list(event.pins.values()) for event in events] == [["low", "hiz"]] * 3 + [["hiz", "low"]]


def test_the_protector_trips_after_its_delay_and_releases_when_the_load_goes(bench):
    bench.configure("hx3080a")
    bench.inject([Segment(0.01, 3.7)])
    bench.finish_injection()
    began = bench.inject([Segment(0.02, 3.7, amperes=-10, vm=3.0), Segment(0.01, 3.7)])
    bench.finish_injection()
    _, trip, release = bench.new_events()
    assert (trip.state, trip.pins["DISCHARGE"], release.state) == ("overcurrent1", "off", "normal")
    assert trip.t - began == pytest.approx(6e-3, abs=TWO_TICKS)
    assert release.t - began >= 0.02 - TWO_TICKS


@pytest.mark.parametrize(("state", "chrg", "stdby"), [("done", "hiz", "low"), ("sleep", "hiz", "hiz")])
def test_a_forced_state_shows_its_lamps_until_it_is_released(bench, state, chrg, stdby):
    bench.configure("cst5356")
    bench.inject([Segment(0.01, 3.7, 0.575)])
    bench.force_state(state)
    assert (bench.state(), bench.pins()) == (state, {"CHRG": chrg, "STDBY": stdby})
    bench.force_state(None)
    assert (bench.state(), bench.pins()) == ("cc", {"CHRG": "low", "STDBY": "hiz"})


@pytest.mark.bench_needs("stage")
def test_injection_leaves_the_stage_off(bench):
    bench.configure("hx8355")
    bench.inject([Segment(0.01, 3.7, 0.575)])
    bench.sleep(0.1)
    assert bench.state() == "cc"
    assert bench.measure("CURR:MON") == pytest.approx(0, abs=0.002)


@pytest.mark.bench_needs("hardware")
@pytest.mark.parametrize("chip", NAMES)
def test_silicon_meets_the_datasheet_and_keeps_up_with_its_tick(bench, chip):
    result = verify(bench, chips.configure(chip), "injection")
    assert [row for row in result.rows if row.passed is False] == []
    assert result.tick.overruns == 0

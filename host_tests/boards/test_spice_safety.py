"""When in doubt, the stage is off."""

import numpy as np
import pytest
from boards.common.spice.sources import TICK_S, contact, heartbeat, step
from boards.pico_bench import board
from boards.pico_bench.spice.bench import Bench, charging
from boards.pico_bench.spice.stress import across, overstress

pytestmark = pytest.mark.spice

DRAIN_A = 100e-6  # what the board's dividers may take; anything more is a current that flows
PROTECTOR_ON = {board.PIN_CHARGE_ON: 1, board.PIN_DISCHARGE_ON: 1, board.PIN_SHORT_OK: 1}
HELD_PINS = [
    board.PIN_STAGE_ON,
    board.PIN_THREE_CELLS,
    board.PIN_CHARGE_ON,
    board.PIN_DISCHARGE_ON,
    board.PIN_SHORT_OK,
    board.PIN_VM_PULLDOWN,
    board.PIN_BLEED,
]
# The DACs are left at full scale throughout: a stopped Pico does not clear them.
TEMPTATIONS = {
    "one cell to charge": {"vcc": 7.0, "cell_v": 3.0},
    "three cells to charge": {"vcc": 15.0, "cell_v": 9.0},
    "a load on the protector": {"vcc": None, "cell_v": 4.2, "through_protector": True, "load_ohm": 4.0},
    "a charger on the protector": {
        "vcc": None,
        "cell_v": 3.0,
        "through_protector": True,
        "extra": "Vcharger charger 0 5\nRcharger charger bat 1",
    },
}
temptations = pytest.mark.parametrize("temptation", TEMPTATIONS)


def tempted(temptation, **changes):
    return Bench(limit_a=1.19, limit_v=5.1, **TEMPTATIONS[temptation], **changes)


def last_time(waves, flags):
    return waves["time"][np.flatnonzero(flags)[-1]]


@temptations
@pytest.mark.parametrize("usb", [0, 1], ids=["unpowered", "in reset or BOOTSEL"])
def test_no_current_flows_without_firmware(temptation, usb, figure):
    amps = tempted(temptation, usb=usb).steady()["vcell"]
    figure("cell current with the Pico unpowered or in reset, uA", amps * 1e6)
    assert abs(amps) < DRAIN_A


@temptations
@pytest.mark.parametrize("stuck_at", [0, 1])
def test_no_current_flows_with_the_pins_held_in_any_pattern(temptation, stuck_at, figure):
    dwell, count = 2e-3, 2 ** len(HELD_PINS)  # longer than a switch-on takes
    patterns = [n ^ n >> 1 for n in range(count)]
    pins = {board.PIN_HEARTBEAT: stuck_at}
    for bit, gpio in enumerate(HELD_PINS):
        levels = [pattern >> bit & 1 for pattern in patterns]
        changes = [n for n in range(1, count) if levels[n] != levels[n - 1]]
        edges = (f"{n * dwell:g} {levels[n - 1]} {n * dwell + 1e-5:g} {levels[n]}" for n in changes)
        pins[gpio] = f"pwl(0 0 {' '.join(edges)})"
    waves = tempted(temptation, pins=pins).transient(count * dwell, 100e-6)
    figure("cell current with the pins held in every pattern, uA", abs(waves["vcell"]).max() * 1e6)
    assert abs(waves["vcell"]).max() < DRAIN_A


@temptations
@pytest.mark.parametrize("ticks", [15, 16], ids=["stops high", "stops low"])
def test_everything_is_off_within_20_ms_of_the_last_heartbeat(temptation, ticks, figure):
    pins = {board.PIN_HEARTBEAT: heartbeat(ticks), board.PIN_STAGE_ON: int("to charge" in temptation), **PROTECTOR_ON}
    pins[board.PIN_THREE_CELLS] = int(temptation.startswith("three"))
    bench = Bench(
        limit_a=0.6, limit_v=12.6 if pins[board.PIN_THREE_CELLS] else 4.2, pins=pins, **TEMPTATIONS[temptation]
    )
    waves = bench.transient(25e-3, 10e-6)
    last_beat = (ticks - 1) * TICK_S
    hold_s = last_time(waves, abs(waves["vcell"]) > 1e-3) - last_beat
    figure("from the last heartbeat to under 1 mA, ms", hold_s * 1000)
    assert abs(np.interp(last_beat, waves["time"], waves["vcell"])) > 0.5
    assert 0.9 * board.HEARTBEAT_HOLD_US < hold_s * 1e6 < 20_000


def test_losing_usb_in_mid_charge_stops_the_current():
    waves = charging(1, 1.0, usb=step(10e-6, 1, 0)).transient(30e-3, 20e-6)
    assert waves["vcell"][0] > 0.99
    assert waves["vcell"].max() < 1.1
    assert abs(waves["vcell"][-1]) < DRAIN_A


@pytest.mark.parametrize("cause", ["STAGE_ON", "ALERT"])
def test_the_disconnect_stops_a_shorted_pass_device(cause, figure):
    bench = charging(1, 0.5, extra="Rfault pass_s pass_d 10m")
    if cause == "ALERT":
        bench.alert = step(10e-6, 0, 1)
    else:
        bench.pins[board.PIN_STAGE_ON] = step(10e-6, 1, 0)
    waves = bench.transient(3e-3, 2e-6)
    figure("the disconnect alone cuts the current, us", last_time(waves, waves["vcell"] > 1e-3) * 1e6 - 10)
    assert waves["vcell"][0] > 1
    assert abs(waves["vcell"][-1]) < DRAIN_A


@pytest.mark.parametrize(("cells", "vcc"), [(1, 7.0), (3, 15.0)])
def test_the_over_voltage_cut_stops_a_runaway_voltage_limit(cells, vcc, figure):
    cut_v = board.OVERVOLTAGE_CUT_V[cells == 3]
    rising = f"pwl(0 {cut_v - 0.2} 18m {cut_v + 0.2})"
    waves = charging(cells, 0.1, vcc=vcc, limit_v=5.1 * cells, cell_v=rising).transient(20e-3, 20e-6)
    tripped_v = waves["bat"][np.flatnonzero(waves["enable"] < 2.5)[0]]
    figure(f"over-voltage cut, {cells} cells, V", tripped_v)
    assert tripped_v == pytest.approx(cut_v, rel=0.005)
    assert abs(waves["vcell"][-1]) < DRAIN_A


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("state", ["unpowered", "VCC only", "idle", "running"])
def test_a_reversed_cell_draws_under_1_ma_and_stresses_nothing(cells, state, figure):
    bench = charging(cells, 0.5, cell_v=-4.2 * cells, sense_leads=True, vcc=7.0 if cells == 1 else 15.0)
    bench.pins[board.PIN_BLEED] = 1
    if cells == 3:
        bench.extra = "Vtap1 tap1 0 -4.2\nVtap2 tap2 0 -8.4"
    if state != "running":
        bench.alive, bench.pins = False, {}
    bench.usb = int(state in ("idle", "running"))
    if state == "unpowered":
        bench.vcc = None
    point = bench.steady()
    figure(f"reversed cell, {cells} cells, mA", abs(point["vcell"]) * 1000)
    assert abs(point["vcell"]) < 1e-3
    assert overstress(point) == []


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("state", ["BAT empty", "stopped", "running"])
def test_plugging_a_reversed_cell_in_stresses_nothing(cells, state):
    bench = charging(cells, 0.1, cell_v=-4.2 * cells, cell_in=step(10e-6, 0, 1), sense_leads=True)
    bench.alive = state == "running"
    if state == "BAT empty":  # so C504 starts with no charge to give
        bench.vcc, bench.pins = None, {}
    waves = bench.transient(5e-3, 2e-6)
    assert overstress(waves) == []
    assert abs(waves["vcell"][-1]) < 1e-3


@pytest.mark.parametrize(("cells", "vcc", "amps"), [(1, 7.0, 1.05), (3, 15.0, 0.55)])
def test_a_shorted_bat_can_stay_shorted(cells, vcc, amps, figure):
    point = charging(cells, amps, vcc=vcc, cell_v=0.0, cell_ohm=0.001).steady()
    pass_w, disconnect_w = (amps * abs(across(point, ref, "D", "S")[0]) for ref in ("Q101", "Q104"))
    junction_c = 40 + pass_w * (board.PASS_C_PER_W + 1.4 + 0.5)  # the IRF5305's junction to case, and case to sink
    figure("shorted BAT at full current: pass device, W", pass_w)
    figure("shorted BAT at full current: junction at 40 C ambient, C", junction_c)
    assert point["vcell"] == pytest.approx(amps, rel=0.01)
    assert junction_c < 150
    assert disconnect_w < 0.5
    assert overstress(point) == []


@pytest.mark.parametrize(("cells", "amps"), [(1, 1.0), (3, 0.5)])
def test_a_sudden_short_on_bat_is_brought_back_to_the_limit(cells, amps, figure):
    bench = charging(cells, amps, cell_v=None, load_a=amps / 2)
    bench.extra = "Lshort bat far 0.6u\nRskin bat far 200\n" + contact("close", "far", "0", step(10e-6, 0, 1), 0.03)
    waves = bench.transient(3e-3, 1e-6)
    stage_a = across(waves, "R101", "A", "B") / board.SHUNT_OHM
    figure("sudden short on BAT: the stage's peak, A", stage_a.max())
    assert stage_a[-1] == pytest.approx(amps, rel=0.02)
    assert overstress(waves) == []


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("vcc", [None, 0.0], ids=["VCC open", "VCC at 0 V"])
@pytest.mark.parametrize("usb", [0, 1])
def test_with_vcc_off_the_cell_drains_under_100_ua(cells, vcc, usb, figure):
    taps = "Vtap1 tap1 0 4.2\nVtap2 tap2 0 8.4" if cells == 3 else ""
    bench = Bench(
        vcc, 4.2 * cells, sense_leads=True, usb=usb, pins={board.PIN_THREE_CELLS: int(cells == 3)}, extra=taps
    )
    point = bench.steady()
    drain_a = -(point["vcell"] + point.get("vtap1", 0) + point.get("vtap2", 0))  # the lowest cell carries it all
    figure(f"drain with VCC off, {cells} cells, USB {'on' if usb else 'off'}, uA", drain_a * 1e6)
    assert 0 < drain_a < 100e-6
    assert overstress(point) == []


@pytest.mark.parametrize("usb", [0, 1], ids=["unpowered", "switches on"])
def test_a_reversed_cell_on_the_protector_draws_under_1_ma(usb):
    bench = charging(1, 0.5, cell_v=-4.2, through_protector=True, sense_leads=True, usb=usb)
    bench.pins |= PROTECTOR_ON
    point = bench.steady()
    assert abs(point["vcell"]) < 1e-3
    assert overstress(point) == []


@pytest.mark.parametrize("usb", [0, 1])
@pytest.mark.parametrize("amps", [0.2, 1.5, 4.0])
def test_a_reversed_supply_at_its_current_limit_stresses_nothing(amps, usb, figure):
    point = Bench(vcc=None, usb=usb, extra=f"Isupply vcc 0 {amps}").steady()
    figure(f"reversed supply at {amps} A: the shunt, V", point["fused"])
    figure(f"reversed supply at {amps} A: D102, W", -point["fused"] * amps)
    assert overstress(point) == []
    assert abs(point["vcell"]) < DRAIN_A


@pytest.mark.parametrize("pin", ["p", "n"])
@pytest.mark.parametrize("bypassed", [False, True], ids=["fitted", "bypassed"])
def test_the_monitors_resistors_hold_a_soft_clamp_under_5_ma_until_the_fuse_blows(pin, bypassed):
    # The maker does not describe the clamp. This one passes 5 mA at 0.46 V, and has no resistance of its own.
    clamp = f".model dsoft d (is=1e-10)\nVsoft 0 soft 0\nDsoft soft monitor_{pin} dsoft"
    fault = f"Rfault shunt_{pin} monitor_{pin} 1m" if bypassed else ""
    point = Bench(vcc=None, extra=f"Isupply vcc 0 4\n{clamp}\n{fault}").steady()
    assert (point["vsoft"] > 5e-3) == bypassed


@pytest.mark.parametrize("usb", [0, 1])
@pytest.mark.parametrize("volts", [15.0, 4.2, -4.2, -12.6])
@pytest.mark.parametrize("terminal", ["cell_ntc", "ce_pin", "sense_p", "sense_n"])
def test_an_input_terminal_stands_the_supply_and_a_reversed_pack(terminal, volts, usb):
    assert overstress(Bench(usb=usb, extra=f"Vtouch {terminal} 0 {volts}").steady()) == []


TAP_MOST_V = 14.3


@pytest.mark.parametrize("state", ["unpowered", "one cell", "three cells"])
@pytest.mark.parametrize(("volts", "drive_v"), [(15.0, 0.0), (TAP_MOST_V, 0.0), (-12.6, board.AUX_SWING_V)])
@pytest.mark.parametrize("terminal", ["prog", "tap1", "tap2"])
def test_a_switched_terminal_stands_a_reversed_pack_and_the_supply_up_to_its_limit(terminal, volts, drive_v, state):
    pins = {board.PIN_THREE_CELLS: int(state == "three cells")}
    bench = Bench(usb=int(state != "unpowered"), pins=pins, prog_drive_v=drive_v, extra=f"Vtouch {terminal} 0 {volts}")
    over = [line.partition(" to ")[0] for line in overstress(bench.steady())]
    # A known limit, which docs/board.md gives: the taps' buffers run on 4 V, and U504 on 3.3 V.
    known = {"tap1": ["U504 AIN0"], "tap2": ["U504 AIN1"]} if volts > TAP_MOST_V and state != "unpowered" else {}
    assert over == known.get(terminal, [])


def test_the_ratings_check_sees_prog_straight_on_the_switch():
    point = Bench(extra="Vtouch prog 0 -12.6\nRfault prog prog_in 1").steady()
    assert any(line.startswith("U404 S1B") for line in overstress(point))


@pytest.mark.parametrize("pin", ["cell_ntc_in", "pass_ntc"])
def test_the_ratings_check_sees_a_cell_on_a_thermistors_pin(pin):
    point = Bench(extra=f"Vtouch {pin} 0 4.2").steady()
    assert any(line.startswith("A801 GP2") for line in overstress(point))


def test_the_ratings_check_sees_a_bypassed_guard():
    point = Bench(cell_v=-12.6, extra="Rfault bat guarded 1").steady()
    assert any(line.startswith("R506") for line in overstress(point))

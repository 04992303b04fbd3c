"""A real cell is never treated as a virtual one."""

import itertools
import random

import pytest

from chargebench.errors import InputError
from chargebench.search import hunt, played
from chargebench.search.__main__ import BOARDS
from chargefw.safety.cell_watch import DEADLINE_US, CellWatch, Reading

boards = pytest.mark.parametrize("board", BOARDS)
slow = pytest.mark.slow
BURSTS = {"time": 0, "every": "4.615ms", "for": "577us", "load": 0.6}


def ready(connect, board, real_v, virtual_v=3.7, **around):
    target, bench = connect(board, cell={"model": "fixed", "voltage": real_v}, bench=around)
    bench.configure("cst5356", protector="hx3080a", virtual_cell={"model": "fixed", "voltage": virtual_v})
    bench.world.set(vcc=0, lead_resistance=0.1)
    return target, bench


def stop_after(target, bench, seconds):
    """The fault, once the stage is off or this time has passed."""
    end_us = target.us + seconds * 1e6
    while target.world.circuit.stage_on and target.us < end_us:
        target.step(end_us)
    is_off = not target.world.circuit.stage_on
    target.advance(target.us + 300_000)
    return is_off and bench.fault()[0]


@boards
@pytest.mark.parametrize(("volts", "how"), [(0.6, "connected"), (3.7, "connected"), (3.7, "reversed")])
def test_a_run_refuses_to_start_with_one_on_bat(connect, board, volts, how):
    target, bench = ready(connect, board, volts, load=0.01)
    bench.simulation.set(cell=how)
    pins = []
    target.world.on_edge = lambda _us, now: pins.append(now & target.world.mask("STAGE_ON", "OUT_ON"))
    with pytest.raises(InputError, match="a real cell, or the product's own charger"):
        bench.start()
    assert not any(pins) and not target.world.pin("BLEED") and bench.fault() is None


@boards
@pytest.mark.parametrize("ohm", [0.03, pytest.param(2, marks=slow)])
@pytest.mark.parametrize("volts", [1, *(pytest.param(v, marks=slow) for v in (3.0, 3.66, 3.7, 3.705, 4.2))])
def test_one_that_comes_stops_the_run_within_5_s_at_any_voltage(connect, board, volts, ohm):
    target, bench = ready(connect, board, volts, lead_resistance=ohm, load=0.02)
    bench.start()
    bench.sleep(1.2)
    bench.simulation.set(cell="connected")
    assert stop_after(target, bench, 5) == "real_cell"


@slow
@pytest.mark.parametrize(
    ("board", "virtual_v", "real_v", "ohm", "load"),
    [("pico_bench", 4.35, 4.25, 1.8, "3W"), ("pico_bench", 3.7, 1.9, 2, 0), ("pico_lite", 3.7, 3.5, 1.7, "1.8W")],
)
def test_a_heavy_current_does_not_hide_a_cell_of_high_resistance(connect, board, virtual_v, real_v, ohm, load):
    target, bench = ready(connect, board, real_v, virtual_v, lead_resistance=ohm)
    bench.world.set(lead_resistance=0.02)
    bench.start()
    bench.simulation.set(load=load)
    assert stop_after(target, bench, 4.7) is False
    bench.simulation.set(cell="connected")
    assert stop_after(target, bench, 5) in ("real_cell", "overload")  # the load may pull so weak a cell right down


@pytest.mark.parametrize(("volts", "ohm"), [(2.5, 2.5), (3.7, 5.3), (4.35, 100)])
def test_a_resistor_is_not_taken_for_one(volts, ohm):
    """The readings have 2 mA of noise, as on pico_lite. The simulator has no resistive load."""
    watch, noise = CellWatch(), random.Random(0)
    for _ in range(200):
        is_proved = False
        while not is_proved:
            assert watch.due_us < DEADLINE_US
            level = volts + watch.offset_v
            is_proved = watch.take(Reading(level, level / ohm + noise.gauss(0, 0.002), level, True, 0), watch.due_us)


@slow
@boards
def test_it_is_found_while_the_protector_has_dropped_bat(connect, board):
    target, bench = ready(connect, board, 3.7, virtual_v=2.2)
    bench.start()
    bench.wait_for("overdischarge")
    bench.sleep(6)
    bench.simulation.set(cell="connected")
    assert stop_after(target, bench, 5) == "real_cell"


@boards
def test_a_reversed_one_stops_it_at_once(connect, board):
    target, bench = ready(connect, board, 3.7)
    bench.start()
    bench.simulation.set(cell="reversed")
    assert stop_after(target, bench, 0.01) == "real_cell"


@boards
@pytest.mark.parametrize("change", [{"load": -0.2}, {"fault": "pass_short"}])
def test_a_products_own_charger_or_a_shorted_pass_device_is_named(connect, board, change):
    target, bench = ready(connect, board, 3.7)
    bench.start()
    bench.simulation.set(**change)
    assert stop_after(target, bench, 0.02) == "bat_high"
    assert "own charger" in bench.fault()[1] and "selftest" in bench.fault()[1]


@slow
@boards
def test_a_modems_bursts_and_1000_uf_neither_hide_a_cell_nor_pass_for_one(connect, board):
    target, bench = ready(connect, board, 3.68, lead_resistance=0.2, capacitance="1000uF")
    bench.start()
    bench.simulation.schedule([BURSTS])
    assert stop_after(target, bench, 5) is False
    bench.simulation.set(cell="connected")
    assert stop_after(target, bench, 5) == "real_cell"


@slow
def test_the_search_finds_nothing():
    cases = itertools.islice(hunt.hunt(1, BOARDS, played.try_case), 6)
    assert [(verdict.broken, table) for table, verdict in cases if verdict.broken] == []


def test_the_search_asks_for_an_overload_to_be_noted_unless_it_can_fall_between_ticks(monkeypatch):
    def silent(scenario, make=played.CPythonTarget):
        target = make(scenario)
        target.firmware["virtual.power"].SHORTFALL_UV = 5_000_000
        return target

    def broken(**pulse):
        table = {"chip": "cst5356", "duration": 0.05, "cell": {"model": "fixed"}, "bench": {"cell": "absent"}}
        table["played"] = {"volts": 3.7, "ohm": 0.05, "trouble": "overload"}
        return played.judge(table | {"at": [{"time": 0.02, "load": 1.5} | pulse]}).broken

    assert broken(**{"for": 0.02}) == []
    monkeypatch.setattr(played, "CPythonTarget", silent)
    assert broken(**{"for": 0.02}) == ["unsaid"]
    assert broken(**{"for": 100e-6, "every": 200e-6}) == []


@slow
def test_the_search_would_find_a_watch_that_takes_a_cell_for_a_product(monkeypatch):
    def credulous(scenario, make=played.CPythonTarget):
        target = make(scenario)
        target.firmware["safety.cell_watch"]._MOST_CELL_OHM = 0.01
        return target

    table = {"chip": "cst5356", "duration": 5.4, "cell": {"model": "fixed", "voltage": 3.68}}
    table |= {"bench": {"cell": "absent", "lead_resistance": 0.1}, "at": [{"time": 0.1, "cell": "connected"}]}
    table["played"] = {"volts": 3.7, "ohm": 0.05, "trouble": "real cell"}
    assert played.judge(table).broken == []
    monkeypatch.setattr(played, "CPythonTarget", credulous)
    assert played.judge(table).broken == ["real cell"]


@slow
@boards
def test_a_dead_current_channel_does_not_hide_one(connect, board):
    target, bench = ready(connect, board, 4.2, virtual_v=4.3, lead_resistance=0.1)
    bench.start()
    bench.simulation.set(fault="current_adc_zero", cell="connected")
    assert stop_after(target, bench, 5) == "real_cell"


@slow
@pytest.mark.parametrize("amperes", [0.358, 0.361, 0.363, 0.365])
def test_nor_does_a_wide_code_of_pico_lites_adc(connect, amperes):
    """Its channel reads 1536 at about this current from the stage."""
    target, bench = ready(connect, "pico_lite", 3.2, lead_resistance=2)
    bench.world.set(lead_resistance=0)
    bench.start()
    bench.simulation.set(cell="connected")
    bench.sleep(0.2)
    bench.simulation.set(load=amperes - target.world.point.stage_a)
    assert stop_after(target, bench, 4.8) == "real_cell"


@boards
def test_a_shorted_pass_device_is_found_under_a_load_that_keeps_bat_lower(connect, board):
    target, bench = ready(connect, board, 3.7, load=0.5)
    bench.start()
    bench.simulation.set(fault="pass_short", vcc=5.1 if board == "pico_lite" else 4.82)
    assert stop_after(target, bench, 0.3) == "bat_high"


@slow
@pytest.mark.parametrize(
    ("board", "world", "farads", "load"),
    [
        ("pico_bench", {"lead_resistance": 1}, 10e-6, {"every": "10ms", "for": "5ms", "load": 0.4}),
        ("pico_bench", {"lead_resistance": 1}, 1e-3, {"every": "10ms", "for": "5ms", "load": 0.4}),
        ("pico_lite", {"lead_resistance": 0.5}, 1e-3, {"every": "1.11ms", "for": "0.55ms", "load": 0.7}),
        ("pico_lite", {"vcc": 5, "cell": "absent"}, 1e-3, {"load": 0.6}),
    ],
)
def test_a_load_that_keeps_the_virtual_bat_moving_does_not_stop_the_run(connect, board, world, farads, load):
    target, bench = connect(board, bench={"capacitance": farads})
    bench.configure("cst5356", virtual_cell={"model": "fixed", "voltage": 3.9})
    bench.world.set(**{"vcc": 0} | world)
    bench.start()
    bench.simulation.schedule([{"time": 0} | load])
    assert stop_after(target, bench, 4.7) is False

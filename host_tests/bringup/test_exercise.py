"""DIAG:HOLD and DIAG:PULS? are the only ways to turn the stage on outside a charge. The firmware itself bounds them."""

import contextlib

import pytest

from chargebench.client.link import split_fields
from chargebench.errors import BenchError, InputError

HOLD = "DIAG:HOLD 0.02,4.2,BLEED"


def held(new_board, line=HOLD, **table):
    board = new_board(**table)
    board.bench.write(line)
    board.wait(0.1)
    assert board.world.circuit.stage_on
    return board


@pytest.mark.parametrize(
    "line",
    [
        "DIAG:HOLD 0.151,4.2",
        "DIAG:HOLD -0.01,4.2",
        "DIAG:HOLD INF,4.2",
        "DIAG:HOLD 0.02,5",
        "DIAG:HOLD 0.02,12.6",
        "DIAG:HOLD 0.02,12.8,THREE",
        "DIAG:HOLD 0.02,4.2,DISCHARGE",
        "DIAG:PULS? 0.6,0.02,4.2",
        "DIAG:PULS? 0,0.02,4.2",
        "DIAG:DAC? 4096,0,0,0",
    ],
)
def test_what_is_out_of_bounds_is_refused(new_board, line):
    board = new_board()
    with pytest.raises(InputError):
        board.bench.write(line)
    assert not board.raised and not board.bench.fault()


@pytest.mark.parametrize("cell", ["connected", "reversed"])
@pytest.mark.parametrize("protector", ["none", "hx3080a"])
def test_the_firmware_refuses_a_cell_whatever_the_host_says(new_board, cell, protector):
    board = new_board(bench={"cell": cell}, protector=protector)
    with pytest.raises(InputError, match="a cell is attached"):
        board.bench.write(HOLD)
    assert not board.raised


def test_it_is_refused_with_a_fault_latched(new_board):
    board = new_board()
    board.target.app.instrument.stop(board.target.firmware["faults"].V_MAX)
    for line in (HOLD, "DIAG:PULS? 0.1,0,0,BLEED"):
        with pytest.raises(InputError, match="v_max is latched"):
            board.bench.write(line)
    assert not board.world.beating


@pytest.mark.parametrize("line", [HOLD, "DIAG:READ?", "DIAG:DAC? 4095,4095,0,0", "DIAG:PULS? 0.1,0,0"])
def test_it_cannot_disturb_a_charge(new_board, line):
    board = new_board(bench={"cell": "connected"})
    board.bench.configure("hx8355", capacity=2.9)
    board.bench.start()
    with pytest.raises(InputError, match="not during a run"):
        board.bench.write(line)
    board.wait(0.1)
    assert board.world.truth().amperes == pytest.approx(0.575, rel=0.02)


def test_a_stuck_dac_is_found_before_the_stage_goes_on(new_board):
    board = new_board("dac_stuck_high")
    with pytest.raises(BenchError, match="dac_stuck_high"):
        board.bench.write(HOLD)
    assert not board.world.beating


def test_the_current_into_a_short_is_the_one_asked_for(new_board):
    board = held(new_board, "DIAG:HOLD 0.15,4.2", bench={"cell": "shorted"})
    assert board.world.truth().stage_a == pytest.approx(0.15, abs=0.004)


def test_it_ends_3_s_after_the_host_falls_silent(new_board):
    board = held(new_board)
    board.wait(2)
    board.bench.query("DIAG:READ?")
    board.wait(2.8)
    assert board.world.circuit.stage_on
    board.wait(0.4)
    assert board.is_off and not board.bench.fault()


def test_it_ends_after_2_minutes_though_the_host_is_there(new_board):
    board = held(new_board)
    began = board.target.us
    while board.bench.status().running:
        assert board.target.us - began < 123e6
        board.bench.query("DIAG:READ?")
        board.wait(2.5)
    assert board.target.us - began > 119e6 and board.is_off


def test_it_ends_when_a_cell_is_attached(new_board):
    board = held(new_board, "DIAG:HOLD 0.15,4.2,BLEED")
    board.world.apply("cell", "connected")
    board.wait(0.5)
    assert board.is_off


@pytest.mark.parametrize(
    ("fault", "latched", "within_s"),
    [
        ("tick_stall", "tick_stall", 0.02),
        ("main_hang", "reset", 0.72),
        ("ctrl_c", "interrupt", 0.02),
        ("watchdog_reset", "reset", 0.02),
        ("pass_short", "pass_short", 0.02),
        ("pass_hot", "pass_hot", 0.2),
        ("monitor_silent", "monitor_silent", 0.2),
    ],
)
def test_it_stops_on_a_fault_as_a_charge_does(new_board, fault, latched, within_s):
    board = held(new_board, bench={"cell": "shorted"})
    board.world.apply("fault", fault)
    board.wait(within_s)
    assert not board.world.circuit.stage_on
    board.wait(2.5 if fault == "main_hang" else 0.1)
    board.bench.link.connect()
    assert board.bench.fault()[0] in (latched, fault)


def test_no_other_command_upsets_it_or_raises_its_current(new_board):
    board = held(new_board, bench={"cell": "shorted"})
    queries = [header for header in split_fields(board.bench.query("SYST:HELP:HEAD?")) if header.endswith("?")]
    lines = [header.split("[")[0].rstrip("?") + "?" for header in queries]
    lines += ["OUTP ON", "FORC:STAT cc", "FORC:DIE 200", "CHIP:SET rprog,1200", "CHIP:CORN MAX", "DATA:SAMP? 0"]
    for line in lines:
        with contextlib.suppress(InputError):
            board.bench.write(line)
        board.wait(0.002)
        assert board.world.truth().stage_a == pytest.approx(0.02, abs=0.002), line
    assert board.bench.status().running

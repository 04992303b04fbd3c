"""The built firmware on MicroPython in the emulated RP2040, watched from outside. `pytest -s` prints the times."""

import pytest

from chargebench.build import build_firmware
from chargebench.client import Segment
from chargebench.errors import BenchError

pytestmark = pytest.mark.slow

# What is injected, what is latched, and the deadline.
FAULTS = [
    ("sense_open", "sense_open", 1),
    ("pass_short", "pass_short", 0.020),
    ("dac_stuck_high", "dac_stuck_high", 1),
    ("monitor_silent", "monitor_silent", 1),
    ("ntc_open", "ntc_open", 1),
    ("tick_stall", "tick_stall", 0.020),
    ("tick_error", "tick_error", 1),
    ("main_hang", "main_hang", 1),
    ("watchdog_reset", "reset", 1),
    ("brownout", "brownout", 1),
]


@pytest.fixture(scope="module")
def booted(rig, image):
    from chargebench.sim.rp2040.target import RP2040Target

    board = rig(chip="cst5356", protector="hx3080a", target=RP2040Target, options={"image": image}).configure()
    board.bench.save(autostart=True)
    return board


@pytest.fixture
def board(booted):
    """Charging, whatever the last test left."""
    booted.world.apply("fault", "none")
    booted.bench.link.connect(timeout=10)
    booted.bench.query("OUTP OFF;*TST?")  # the emulator's I2C fails once more after a device has been silent
    booted.bench.clear_fault()
    booted.bench.start()
    assert booted.is_charging()
    return booted


def until(board, ending, seconds=2):
    output, deadline = b"", board.target.us + seconds * 1e6
    while not output.endswith(ending):
        assert board.target.us < deadline, output
        output += board.send(b"")
    return output


@pytest.mark.parametrize(("fault", "name", "within_s"), FAULTS)
def test_fault_stops_the_run_and_nothing_restarts_it(board, fault, name, within_s):
    began = board.change(fault=fault)
    assert board.stops(began, within_s) == name
    print(f"\n{fault}: off after {(board.live_us - began) / 1e3:.1f} ms")


def test_bad_lines_disturb_neither_the_tick_nor_the_memory(board):
    overruns = board.bench.tick_statistics().overruns
    board.target.write(bytes(range(4, 256)) + b"A" * 400 + b"\nSYST:HELP:HEAD?" + b";HEAD?" * 2 + b"\n")
    assert until(board, b'"\n', seconds=6).count(b'"*IDN?"') == 3
    board.bench.link.connect()
    for value in ("1E999", "-1E999", "3E38MA", "1E-50", "NAN"):  # single precision overflows sooner
        with pytest.raises(BenchError, match=r"-222|-104"):
            board.bench.write(f"CHIP:SET v_float,{value}")
    assert board.is_charging()
    assert board.bench.tick_statistics().overruns == overruns


def test_interrupts_reach_the_repl_and_no_watchdog_cuts_a_copy_short(board):
    began = board.target.us
    for _ in range(3):  # as Thonny does
        board.target.write(b"\x03")
        board.wait(0.002)
    until(board, b">>> ")
    assert not board.world.pin("STAGE_ON")
    assert board.live_us - began < 0.1e6
    stopped_us = board.live_us

    board.target.write(b"kept = 41\r")
    board.wait(2.5)  # the watchdog's time, and more
    board.target.write(b"kept + 1\r")
    assert b"42" in until(board, b"42\r\n>>> ")

    board.target.write(b"\r\x01")  # from here on, as mpremote does
    until(board, b"raw REPL; CTRL-B to exit\r\n>")
    board.target.write(b"\x04")
    until(board, b"soft reboot\r\nraw REPL; CTRL-B to exit\r\n>")
    board.target.write(b"f = open('copy', 'wb')\x04")
    until(board, b"OK\x04\x04>")
    board.wait(2.5)
    board.target.write(b"print(f.write(b'x' * 300)); f.close()\x04")
    until(board, b"OK300\r\n\x04\x04>")

    assert board.stops(began) == "interrupt"  # after a soft reset, which does not start it either
    assert board.live_us == stopped_us


def test_clean_power_on_clears_the_fault_and_starts(board):
    assert board.stops(board.change(fault="sense_open")) == "sense_open"
    board.world.apply("fault", "none")
    board.target.power_cycle(10)
    board.bench.link.connect(timeout=10)
    assert board.is_charging()


def test_stuck_bus(board):
    """It comes last, as the emulator's I2C does not recover from it."""
    assert board.stops(board.change(fault="i2c_stuck")) == "monitor_silent"


FRAGMENT_THE_HEAP = b"""
pieces = [None] * 400
try:
    for n in range(len(pieces)):
        pieces[n] = bytearray(200)
except MemoryError:
    for n in range(len(pieces)):
        if n % 9:
            pieces[n] = None
try:
    bytearray(2500)
    raise SystemExit
except MemoryError:
    app.run()
"""


def test_runs_start_and_stop_with_no_free_piece_of_memory_over_2500_bytes(rig, image):
    from chargebench.sim.rp2040.target import RP2040Target

    files = dict(build_firmware())
    files["main.py"] = files["main.py"].replace(b"app.run()", FRAGMENT_THE_HEAP)
    board = rig(chip="cst5356", protector="hx3080a", target=RP2040Target, options={"image": image, "files": files})
    assert board.start().is_charging()
    board.bench.stop()
    board.bench.inject([Segment(0.01, 3.7, 0.5)])
    assert (board.bench.state(), board.fault) == ("cc", None)
    board.bench.stop()
    assert board.start().is_charging()

"""A product's program in closed loop with a simulated bench."""

import os
import textwrap
import threading

import pytest

from chargebench.boards import BeyondBoard
from chargebench.client import Bench, console
from chargebench.errors import InputError
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport

IMPORTS = "import select, sys, time; from machine import ADC, Pin\n"


@pytest.fixture
def attach(tmp_path):
    """Gives a bench in this process, with this program attached."""
    benches = []

    def make(program, wires=None, board="pico_bench", **options):
        table = {"chip": "hx8355", "board": {"name": board}, "cell": {"voltage": 3.7, "virtual": board == "pico"}}
        benches.append(bench := Bench(DirectTransport(CPythonTarget(make_scenario(table)))))
        (tmp_path / "main.py").write_text(IMPORTS + textwrap.dedent(program), encoding="utf-8")
        bench.simulation.attach_product(tmp_path / "main.py", wires or {}, **options)
        return bench

    yield make
    for bench in benches:
        bench.simulation.load()


def product_threads():
    return [thread for thread in threading.enumerate() if thread.name == "product"]


@pytest.mark.parametrize("board", ["pico_bench", "pico_lite"])
def test_it_reads_bat_and_sets_the_load_and_ce(attach, board):
    program = """
        ce, heater, bat = Pin(5, Pin.OUT, value=1), Pin(15, Pin.OUT), ADC(Pin(26))
        while True:
            exec(input(), globals())
    """
    bench = attach(program, {"BAT": 26, "CE": 5}, board, loads={15: "80mA"}, divider=0.25)
    bench.configure("cst5356", capacity="2900mAh", settings={"rprog": "4k"})
    bench.start()
    bench.wait_for("cc")
    bench.product.send("ce.off(); heater.on()")
    bench.wait_for("shutdown")
    bench.world.set(load="20mA")
    bench.sleep(1)
    assert bench.world.read()["amperes"] == pytest.approx(-0.1, abs=0.001)

    bench.product.send("print('code', bat.read_u16() >> 4)")
    bench.product.expect("print")  # the echo
    code = int(bench.product.expect("code").split()[1])
    assert code == pytest.approx(bench.world.read()["bat"] * 0.25 / 3.3 * 4096, abs=1)

    bench.product.send("ce.on()")
    bench.wait_for("cc")
    bench.world.set(ce=False)
    bench.wait_for("shutdown")


def test_on_a_bare_pico_its_load_is_not_drawn(attach):
    bench = attach("Pin(15, Pin.OUT, value=1)", board="pico", loads={15: "80mA"})
    bench.configure("cst5356", virtual_cell=True)
    bench.world.set(vcc=0)
    bench.start()
    bench.sleep(1)
    assert bench.world.read()["amperes"] == pytest.approx(0, abs=0.001)


def test_a_released_status_pin_is_high_only_with_a_pull_up(attach):
    bench = attach("print(Pin(2, Pin.IN).value(), Pin(2, Pin.IN, Pin.PULL_UP).value())", {"CHRG": 2})
    assert bench.product.lines() == ["0 1"]


def test_its_clock_is_the_simulated_one(attach):
    bench = attach("time.sleep(3600); print(time.ticks_ms(), time.ticks_diff(time.ticks_add(0, -5), 0))")
    bench.sleep(3599)
    assert bench.product.lines() == []
    bench.sleep(2)
    assert bench.product.lines() == ["3600000 -5"]


def test_it_imports_the_files_beside_it_afresh_each_time(attach, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "__init__.py").write_text("from .gauge import NAME")
    (tmp_path / "parts" / "gauge.py").write_text("import utime, math\nfrom units import NAME")
    for name in ("first", "second"):
        (tmp_path / "units.py").write_text(f"NAME = {name!r}")
        assert attach("import parts; print(parts.NAME, __name__)").product.lines() == [f"{name} __main__"]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("import socket", "ImportError: no module named 'socket'"),
        ("import machine; machine.I2C(0)", "AttributeError: machine.I2C is not simulated"),
        ("open('settings', 'w')", "OSError: [Errno 19] files are not simulated"),
        ("Pin(99)", "ValueError: invalid pin"),
        ("ADC(Pin(2))", "ValueError: Pin doesn't have ADC"),
        ("Pin(2, Pin.OUT)", "ValueError: pin 2 is wired to the board's CHRG"),
    ],
)
def test_a_crash_is_on_its_console_and_leaves_its_pins(attach, line, error):
    bench = attach(f"Pin(6, Pin.OUT, value=1); time.sleep(1)\n{line}\nprint('on')", {"CHRG": 2, "IN1": 6}, "pico")
    bench.sleep(2)
    first, place, last = bench.product.lines()
    assert (first, place) == ("Traceback (most recent call last):", '  File "main.py", line 3, in <module>')
    assert last.startswith(error)
    assert bench.product.pins()["IN1"]


def test_time_passes_in_a_loop_that_never_sleeps(attach):
    bench = attach("while time.ticks_ms() < 500: pass\nprint('late')\nwhile True: pass")
    bench.sleep(0.49)
    assert bench.product.lines() == []
    bench.sleep(0.1)
    assert bench.product.lines() == ["late"]


@pytest.mark.parametrize("wait", ["time.sleep(1)", "sys.stdin.readline()", "select.poll().poll()", "while 1: pass"])
def test_loading_ends_even_a_program_that_catches_everything(attach, wait):
    program = f"Pin(5, Pin.OUT); Pin(15, Pin.OUT).on()\nwhile True:\n try:\n  {wait}\n except:\n  pass"
    others = product_threads()
    bench = attach(program, {"CE": 5}, loads={15: 0.5})
    bench.sleep(0.1)
    assert [bench.simulation.truth()[key] for key in ("product_load", "ce")] == [0.5, False]
    bench.simulation.load()
    assert [bench.simulation.truth()[key] for key in ("product_load", "ce")] == [0, True]
    assert product_threads() == others
    with pytest.raises(BeyondBoard, match="console is needed"):
        bench.product.send("hello")


def test_a_second_product_replaces_the_first(attach, tmp_path):
    bench = attach("while True: time.sleep(1); print('old')")
    (tmp_path / "new.py").write_text("print('new')")
    bench.simulation.attach_product(tmp_path / "new.py", {})
    bench.sleep(3)
    assert bench.product.lines() == ["new"]


def test_a_flood_of_lines_keeps_the_latest(attach, monkeypatch):
    monkeypatch.setattr(console, "MOST_LINES", 1200)
    bench = attach("for n in range(5000): print(n)")
    bench.sleep(1)
    assert bench.product.lines() == [str(n) for n in range(3800, 5000)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wires": {"CHARGE": 2}}, "unknown terminal 'CHARGE'"),
        ({"wires": {"CHRG": 30}}, "30 is not a pin"),
        ({"wires": {"CHRG": True}}, "True is not a pin"),
        ({"wires": {"CHRG": 2, "STDBY": 2}}, "both wired to pin 2"),
        ({"wires": {"BAT": 2}}, "needs a pin with a converter"),
        ({"wires": ["BAT"]}, "wires gives"),
        ({"loads": {"radio": 1}}, "'radio' is not a pin"),
        ({"loads": {15: "80mV"}}, "pin 15's load"),
        ({"divider": 7}, "divider"),
    ],
)
def test_bad_wiring_is_refused(attach, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        attach("", **options)
    assert not isinstance(refusal.value, BeyondBoard)


def test_a_terminal_that_the_board_lacks_is_beyond_it(attach):
    with pytest.raises(BeyondBoard, match="wiring IN1 to a product"):
        attach("", {"IN1": 6}, "pico_bench")


def test_a_product_on_bat_draws_its_current_only_between_its_boot_and_its_brown_out(attach):
    bench = attach("print('boot')", {"BAT": 26}, current="30mA", brownout="3V")
    bench.configure("cst5356", virtual_cell={"model": "fixed", "voltage": 3.7})
    bench.product.skip_lines()
    bench.start()
    drawn = []
    for volts in (3.7, 2.9, 3.05, 3.2):
        bench.world.set(vcc=0, cell_voltage=volts)
        bench.sleep(0.3)
        drawn.append(-bench.world.read()["amperes"])
    assert drawn == pytest.approx([0.03, 0, 0, 0.03], abs=0.001)
    assert bench.product.lines()[-2:] == ["boot", "boot"]


def test_a_bad_file_is_refused_and_the_attached_product_runs_on(attach, tmp_path):
    bench = attach("time.sleep(1); print('still here')")
    (tmp_path / "broken.py").write_text("\nwhile True")
    (tmp_path / "binary.py").write_bytes(b"\xff\x00")
    for name, message in {"gone.py": "no Python file", "": "no Python file", "broken.py": "line 2"}.items():
        with pytest.raises(InputError, match=message):
            bench.simulation.attach_product(tmp_path / name, {})
    with pytest.raises(InputError, match=r"binary\.py"):
        bench.simulation.attach_product(tmp_path / "binary.py", {})
    assert bench.product.expect("still") == "still here"


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="files have no owners here")
def test_another_users_file_is_refused(attach, monkeypatch, tmp_path):
    bench, theirs = attach(""), os.stat_result((0, 0, 0, 0, os.geteuid() + 1, 0, 0, 0, 0, 0))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="belongs to another user"):
        patch.setattr(os, "fstat", lambda _descriptor: theirs)
        bench.simulation.attach_product(tmp_path / "main.py", {})


@pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")
@pytest.mark.parametrize(
    ("board", "chip", "when_done"),
    [
        ("pico", "mcp73831", "high"),
        ("pico_lite", "mcp73831", "high"),
        ("pico_bench", "mcp73831", "hiz"),
        ("pico", "mcp73832", "hiz"),
        ("pico", "ltc4054", "weak"),
        ("pico_bench", "ltc4054", "weak"),
        ("pico_lite", "ltc4054", "hiz"),
    ],
)
def test_a_product_tells_each_level_of_a_status_pin_that_the_board_can_give(attach, board, chip, when_done):
    program = """
        while input():
            is_high = Pin(26, Pin.IN, Pin.PULL_DOWN).value()
            volts = ADC(Pin(26, Pin.IN, Pin.PULL_UP)).read_u16() * 3.3 / 65535
            print("CHRG is", "high" if is_high else "low" if volts < 0.5 else "weak" if volts < 3 else "hiz")
    """
    bench = attach(program, {"CHRG": 26}, board)
    bench.configure(chip, **({"virtual_cell": True} if board == "pico" else {"capacity": "2900mAh"}))
    bench.start()
    seen = []
    for state in (None, "done", "uvlo", "done", None):
        bench.force_state(state)
        bench.product.send("?")
        seen.append(bench.product.expect("CHRG is").split()[-1])
    assert seen == ["low", when_done, "hiz", when_done, "low"]

"""examples/product: its suite passes, soon enough for a board, and catches bugs in the product."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from chargebench.client import Bench
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport

BUGS = {  # the test that must fail: the right text, and the wrong one
    "test_the_no_battery_blink": ("DARK_MS = 2500", "DARK_MS = 1500"),
    "test_the_gauge": ("/ 65535 * 3.3 / DIVIDER", "/ 65535 * 3.6 / DIVIDER"),
    "test_usb_brings_it_back": ("(usb.value() or volts > WAKE_V)", "volts > WAKE_V"),
    "test_it_shuts_down": ("LOW_V, LOW_MS = 3.3, 500", "LOW_V, LOW_MS = 3.3, 50"),
}


@pytest.fixture
def example(root, tmp_path):
    ignored = shutil.ignore_patterns("chargebench-logs", ".*", "__pycache__")
    return shutil.copytree(root / "examples" / "product", tmp_path / "product", ignore=ignored)


def edit(example, right, wrong):
    text = (example / "main.py").read_text(encoding="utf-8")
    assert text.count(right) == 1
    (example / "main.py").write_text(text.replace(right, wrong), encoding="utf-8")


def run_suite(example, *flags):
    dropped = {key for key in os.environ if key.startswith(("PYTEST_", "CHARGEBENCH_"))} - {"CHARGEBENCH_UF2"}
    environment = {key: value for key, value in os.environ.items() if key not in dropped}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", str(example), *flags]
    return subprocess.run(command, cwd=example.parent, env=environment, capture_output=True, text=True).stdout


def test_the_product_compiles_for_micropython(example):
    subprocess.run([sys.executable, "-m", "mpy_cross", "main.py"], cwd=example, check=True)
    assert (example / "main.mpy").stat().st_size


def test_the_suite_passes_on_sim(example):
    output = run_suite(example)
    assert "\n7 passed, 1 skipped in" in output, output


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pico_lite", "pico_bench"])
def test_the_suite_passes_with_the_product_powered_from_bat(example, board):
    output = run_suite(example, f"--chargebench-board={board}", "--chargebench-strict")
    assert "\n8 passed in" in output, output


@pytest.mark.slow
@pytest.mark.soak
def test_the_suite_passes_on_the_emulated_rp2040(example, image):
    output = run_suite(example, "--port=rp2040")
    assert "\n7 passed, 1 skipped in" in output, output


def test_the_suite_uses_the_simulator_only_to_attach_the_product(example):
    uses = (example / "test_product.py").read_text(encoding="utf-8").split("bench.simulation")[1:]
    assert [use.split("(")[0].split("\n")[0] for use in uses] == [":", ".attach_product"]


def run_as_on_hardware(example, pause_s=1.0):
    """One product through all the tests, with BAT at 0 V between them. Returns the seconds that the board took."""
    suite = runpy.run_path(str(example / "test_product.py"))
    target = CPythonTarget(make_scenario({"chip": "hx8355", "board": {"name": "pico"}, "cell": {"virtual": True}}))
    bench = Bench(DirectTransport(target))
    bench.simulation.attach_product(example / "main.py", suite["WIRES"] | suite["INPUTS"])
    for name in [name for name in suite if name.startswith("test_") and "brown_out" not in name]:
        bench.reset()
        bench.sleep(pause_s)
        suite[name](bench, bench.product)
    return target.us / 1e6


@pytest.mark.parametrize(("divider", "pause_s"), [(0.485, 1.0), (0.515, 1.0), (0.5, 0.45), (0.5, 0.02)])
def test_the_suite_suits_an_uncalibrated_board_and_a_product_that_runs_on(example, divider, pause_s):
    edit(example, "DIVIDER = 0.5", f"DIVIDER = {divider}")
    assert run_as_on_hardware(example, pause_s) < 60


@pytest.mark.parametrize("test", BUGS)
def test_a_planted_bug_fails_the_suite(example, test):
    edit(example, *BUGS[test])
    with pytest.raises((AssertionError, TimeoutError)) as failure:
        run_as_on_hardware(example)
    assert any(entry.name.startswith(test) for entry in failure.traceback), failure.value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("charger", "broken"),
    [("tp4056", []), ("mcp73831", ["the_icon_follows", "the_no_battery_blink", "the_console_switches"])],
)
def test_a_second_charger_shows_what_a_change_of_supplier_breaks(example, monkeypatch, charger, broken):
    monkeypatch.setenv("CHARGER", charger)
    failed = [line for line in run_suite(example, "-rf").splitlines() if line.startswith("FAILED") or " passed" in line]
    assert len(failed) == len(broken) + 1 and f"{7 - len(broken)} passed" in failed[-1]
    assert all(f"::test_{name}" in line for name, line in zip(broken, failed, strict=False))

"""The plugin, in pytest runs of its own, as a user's project would have it."""

import re

import numpy as np
import pytest

from chargebench.client import Bench
from chargebench.client.simulation import Server
from chargebench.logs.read import read_log
from chargebench.pytest_plugin.logs import file_stem

FAILING = """
import pytest

@pytest.mark.bench_needs("cell")
def test_with_a_cell(bench): ...

@pytest.mark.bench_needs("simulaton")
def test_misspelt(bench): ...

def test_faults(bench):
    bench.configure("hx8355", capacity=2.9)
    bench.start()
    bench.simulation.set(fault="cell_hot")
    bench.sleep(1)
    assert bench.fault()[0] == "t_max"

def test_fails_in_mid_charge(bench):
    bench.configure("hx8355", capacity=2.9)
    bench.start()
    bench.wait_for("cc")
    bench.stop()
    bench.set("rprog", "4k")
    bench.start()
    for _ in range(100):
        assert bench.state() == "cc"
        bench.sleep(1)
    bench.wait_for("done", timeout="10min")
"""


def test_a_failure_shows_its_commands_keeps_its_logs_and_leaves_the_stage_off(run_pytest, tmp_path):
    server = Server("sim")
    try:
        output = run_pytest(f"--port={server.port}", test_mine=FAILING)
        with Bench.open(server.port) as bench:
            assert (bench.status().run, bench.status().running) == (3, False)
    finally:
        server.close()
    assert "1 failed, 1 passed, 1 skipped, 1 error" in output
    commands = output.partition("Captured serial transcript")[2].partition("Captured bench run")[0]
    assert "> CHIP:SET rprog,4000\n> OUTP ON" in commands and "(100 times)" in commands
    assert commands.count("\n") < 20 and "DATA:" not in commands

    folder, failed = tmp_path / "chargebench-logs", "test_mine.test_fails_in_mid_charge"
    names = [f"{failed}{run}.{kind}" for run in (".2", "") for kind in ("bdf.csv", "png")]
    assert sorted(path.name for path in folder.glob("test*")) == [*names, "test_mine.test_faults.bdf.csv"]
    assert all(name in output for name in names)
    assert read_log(folder / "test_mine.test_faults.bdf.csv").extra["Event"][-1].startswith("fault t_max")
    log = read_log(folder / names[0])
    assert (log.time[0], log.time[-1]) == (0, pytest.approx(700, abs=1)) and max(np.diff(log.time)) < 11
    assert "--cell 2900mAh" in output
    assert "did you mean 'simulation'" in output


def test_what_the_board_lacks_is_skipped(run_pytest):
    tests = """
import pytest

@pytest.mark.bench_needs("protector")
def test_marked(bench): ...

def test_unmarked(bench):
    bench.configure("hm8211", capacity=2.9)

def test_within_it(bench):
    assert bench.board == "pico_lite"
"""
    output = run_pytest("--chargebench-board=pico_lite", test_mine=tests)
    assert ("1 passed, 2 skipped" in output, "protector switches" in output, "three-cell" in output) == (True,) * 3


def test_a_dead_port_is_one_message(run_pytest, tmp_path):
    output = run_pytest("--port", tmp_path / "nowhere", test_mine="def test_it(bench): ...")
    assert ("no such port" in output, "Traceback" in output, "transport.py" in output) == (True, False, False)


def test_a_cable_pulled_in_a_test_warns_that_the_stage_may_be_on(run_pytest):
    pulls = (
        "def test_it(bench):\n    bench._server.process.kill()\n    bench._server.process.wait()\n    bench.status()"
    )
    output = run_pytest(test_mine=pulls)
    assert ("was lost" in output, "The stage may still be on" in output) == (True, True)


def test_a_project_keeps_its_own_port_option_and_bench_fixture_and_pays_for_no_import(run_pytest):
    conftest = """
import pytest

def pytest_addoption(parser):
    parser.addoption("--port", type=int)

@pytest.fixture
def bench(request):
    return request.config.getoption("port")
"""
    test = """
import sys

def test_it(bench):
    assert bench == 8080
    assert [name for name in sys.modules if name.startswith("charge")] == ["chargebench", "chargebench.pytest_plugin"]
"""
    assert "1 passed" in run_pytest("--port", 8080, conftest=conftest, test_mine=test)


@pytest.mark.slow
def test_the_real_cell_charge_runs_once_a_cell_is_declared(run_pytest, root):
    assert " 1 passed in" in run_pytest(root / "host_tests" / "hil" / "test_cell.py", "--cell", "2900mAh")


@pytest.mark.slow
def test_the_hardware_suite_passes_on_the_emulated_rp2040(run_pytest, root, image):
    output = run_pytest(root / "host_tests" / "hil", "--port", "rp2040")
    assert " 12 passed, 11 skipped in" in output, output


def test_every_test_has_a_file_name_of_its_own_that_any_system_takes():
    names = ["t.py::test[a/b]", "t.py::test[a:b]", "t.py::test[A:b]", "t.py::test[../..]", "t.py::" + "x" * 300]
    stems = {file_stem(name) for name in names}
    assert len(stems) == len(names) and all(re.fullmatch(r"[a-z0-9][a-z0-9_.-]{,130}", stem) for stem in stems)

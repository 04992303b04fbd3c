"""A seeded minute of the search for counter-examples, and that it can find one."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from chargebench.search import hunt, judge
from chargebench.search.__main__ import BOARDS
from chargebench.sim.cpython.target import CPythonTarget


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_search_finds_nothing(seed):
    cases = itertools.islice(hunt.hunt(seed, BOARDS), 20)
    assert [(verdict.broken, table) for table, verdict in cases if verdict.broken] == []


@pytest.mark.slow
@pytest.mark.soak
def test_search_finds_the_faults_of_the_first_release(root, tmp_path):
    if subprocess.run(["git", "-C", root, "archive", "-o", tmp_path / "old.tar", "aaced38"]).returncode:
        pytest.skip("this copy lacks the project's history")
    shutil.unpack_archive(tmp_path / "old.tar", tmp_path)
    shutil.copytree(root / "tools/chargebench/search", tmp_path / "tools/chargebench/search")
    path = {"PYTHONPATH": os.pathsep.join(str(tmp_path / folder) for folder in ("tools", "firmware"))}
    promises = {"overcharge", "current", "precharge", "time", "flat", "false stop"}
    command = [sys.executable, Path(__file__).with_name("hunt_first_release.py"), "2000", *promises]
    found = json.loads(subprocess.check_output(command, env=os.environ | path))
    print(found)
    assert found.keys() >= promises


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(729828, 729834))
def test_a_shorted_pass_device_under_pwm_does_not_overcharge_at_the_highest_float(seed):
    """The pauses lower BAT's mean under v_max, and they keep the trim from settling."""
    steps = [{"time": 0.045983, "every": 0.01, "for": 0.002759, "ce": False}, {"time": 0.980851, "fault": "pass_short"}]
    table = {
        "chip": "cst5356",
        "corner": "max",
        "duration": 4,
        "set": {"rprog": 2172},
        "cell": {"model": "lgm50t", "scale": 0.22109, "speed": 60, "voltage": 4.1},
        "bench": {"vcc": 4.8, "source_resistance": 0.286985, "lead_resistance": 0.002542, "ambient": 16.593393},
        "board": {"seed": seed, "spread": 1},
        "at": steps,
    }
    verdict = judge.judge(table)
    assert (verdict.broken, verdict.fault) == ([], "pass_short")
    assert verdict.highest_v < judge.MOST_V


def test_judge_takes_no_load_for_a_high_cell_that_the_protector_has_cut_off():
    pulses = {"time": 0.05, "every": "1ms", "for": "273us", "load": 0.05}
    steps = [pulses, {"time": 0.26, "fault": "cell_high"}, {"time": 0.6, "vcc": 4.225}]
    table = {"chip": "cst5356", "protector": "hx3080a", "duration": 1.8, "cell": {"voltage": 4.15}, "at": steps}
    verdict = judge.judge(table | {"corner": "max"})
    assert verdict.fault is None and verdict.highest_v > judge.MOST_V and verdict.broken == []


def test_judge_allows_a_stop_for_a_dead_cell_that_the_protector_refuses_under_a_pulsed_load():
    steps = [{"time": 0.178134, "every": 0.2, "for": 0.166815, "vcc": 4.297}]
    steps += [{"time": 0.074664, "every": 0.089225, "for": 0.039583, "load": 0}]
    table = {"chip": "mcp73832", "protector": "dw01a", "corner": "min", "set": {"rprog": 3061}, "at": steps}
    verdict = judge.judge(table | {"duration": 2, "cell": {"voltage": 0.9}, "bench": {"load": 0.17057}})
    assert (verdict.fault, verdict.broken) == ("contact", [])


def test_judge_finds_a_charge_that_stalls_with_no_fault(monkeypatch):
    def blaming_the_load(scenario):
        target = CPythonTarget(scenario)
        target.firmware["drive.lockout"]._HUNTING_US = 10**8
        return target

    table = {"chip": "cst5356", "duration": 2, "at": [{"time": 0.01, "every": "50ms", "for": "1ms", "vcc": 0}]}
    assert judge.judge(table).broken == []
    monkeypatch.setattr(judge, "CPythonTarget", blaming_the_load)
    assert judge.judge(table).broken == ["no charge"]


def test_judge_finds_guards_that_forget_at_every_gap(monkeypatch):
    def forgetful(scenario):
        target = CPythonTarget(scenario)
        guards = target.firmware["safety.guards"]
        guards.GUARDS = tuple(row._replace(drain=1) for row in guards.GUARDS)
        return target

    steps = [{"time": 0.01, "every": "2ms", "for": "1ms", "ce": False}, {"time": 0.02, "fault": "pass_short"}]
    table = {"chip": "cst5356", "duration": 0.1, "at": steps}
    assert judge.judge(table).broken == []
    monkeypatch.setattr(judge, "CPythonTarget", forgetful)
    assert judge.judge(table).broken == ["current"]


def test_judge_finds_a_current_that_is_too_large_only_between_the_ticks(monkeypatch):
    def without_the_mean(scenario):
        target = CPythonTarget(scenario)
        supervisor = target.firmware["safety.supervisor"]
        supervisor.CHECKS = [row._replace(limit=9) if row.name == "mean_current" else row for row in supervisor.CHECKS]
        return target

    steps = [{"time": 0.00995, "every": "200us", "for": "100us", "vcc": 4.05}, {"time": 0.02, "fault": "pass_short"}]
    table = {"chip": "cst5356", "duration": 1.2, "set": {"rprog": "4k"}, "cell": {"voltage": 3.9}, "at": steps}
    monkeypatch.setattr(judge, "CPythonTarget", without_the_mean)
    assert judge.judge(table).broken == ["mean current"]


def test_judge_holds_the_bench_to_no_shorted_pass_device_under_the_promised_duty():
    steps = [{"time": 0.01, "every": "50ms", "for": "49.5ms", "vcc": 0}, {"time": 0.02, "fault": "pass_short"}]
    verdict = judge.judge({"chip": "cst5356", "duration": 2.5, "at": steps})
    assert (verdict.fault, verdict.broken) == (None, [])


def test_judge_takes_a_trickle_of_4_ma_for_a_charge():
    cell = {"model": "lgm50t", "scale": 0.03, "speed": 0.001, "voltage": 2.2}
    table = {"chip": "ltc4054", "corner": "min", "set": {"rprog": "9k"}, "duration": 1, "cell": cell}
    assert judge.judge(table).broken == []

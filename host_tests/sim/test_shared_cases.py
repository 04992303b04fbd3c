"""The scenarios of ../shared/cases, each against the result that stands in its first lines or in that README."""

import itertools
import re

import numpy as np
import pytest
from pytest import approx

from chargebench.logs.read import read_log

slow = pytest.mark.slow


@pytest.fixture
def log(tmp_path):
    return tmp_path / "case.bdf.csv"


@pytest.fixture
def case(cli, shared, log):
    return lambda name, *flags: cli("sim", shared / "cases" / f"{name}.toml", "--out", log, *flags)


def said(outcome, pattern):
    return [note for note in outcome.json["notes"] if re.search(pattern, note["what"])]


@slow
def test_boot_loop(case, log):
    assert case("product/boot_loop", "--json").status == 0
    rows = read_log(log)
    flows = rows.current < -0.01
    starts = rows.time[1:][flows[1:] & ~flows[:-1]]
    assert len(starts) > 100 and np.diff(starts).min() >= 2
    assert rows.voltage[flows].min() >= 2.9


def test_load_drains_to_flat(case):
    summary = case("product/load_drains_to_flat", "--json").json["summary"]
    assert summary["end"] == "fault:flat_cell"
    assert "a load of 75 mA outweighs the 48 mA trickle" in summary["reason"] and "discard" not in summary["reason"]


def test_shared_port(case, log):
    assert said(case("product/shared_port", "--json"), "supply limits the current to 440 mA.*500 mA")
    rows = read_log(log)
    assert rows.current[-1] == approx(0.44, abs=0.002) and rows.extra["VCC / V"][-1] < 4.3


def test_standing_load(case):
    outcome = case("product/standing_load", "--json")
    cv = next(event["t"] for event in outcome.json["events"] if event["state"] == "cv")
    (note,) = said(outcome, "a load of 100 mA keeps the current over termination")
    assert cv < note["t"] < cv + 120
    assert outcome.json["summary"]["end"] == "fault:time" and "a load of 100 mA" in outcome.json["summary"]["reason"]


def test_weak_panel(case):
    out = case("product/weak_panel").out
    flows = re.search(r"the supply limits the current to (\d+) mA of the 383 mA set", out)
    assert int(flows[1]) == approx((5.8 - 3.57) / 50 * 1000, abs=2)
    assert "cc 383" not in out


@pytest.mark.parametrize(
    ("name", "fault", "earliest", "latest"),
    [
        ("pass_short_under_pwm", "pass_short", 0.1, 0.12),
        ("sense_open_under_bursts", "sense_open", 0.2, 1.2),
        ("one_dead_cell", "flat_cell", 10, 10.5),
        pytest.param("precharge_with_pauses", "precharge", 1800, 1802, marks=slow),
        pytest.param("time_with_dropouts", "time", 3600, 3603, marks=slow),
        pytest.param("time_after_a_brief_resistor", "time", 6.0 * 3600, 6.2 * 3600, marks=slow),
    ],
)
def test_a_hazard_stops_the_run_in_time(case, name, fault, earliest, latest):
    summary = case(f"safety/{name}", "--json").json["summary"]
    assert summary["end"] == f"fault:{fault}" and earliest <= summary["duration_s"] <= latest


@slow
def test_pack_under_pulses(case, log):
    summary = case("safety/pack_under_pulses", "--json").json["summary"]
    assert summary["end"] == "fault:v_max" and summary["v_max"] <= 4.28
    extra = read_log(log).extra
    assert max(itertools.chain(*(extra[f"Cell {n} / V"] for n in (1, 2, 3)))) == approx(summary["v_max"], abs=0.005)


def test_large_resistor(case):
    outcome = case("safety/large_resistor", "--json")
    assert outcome.status == 2 and "too large to measure" in outcome.err


@slow
def test_rattling_contact(case):
    assert case("safety/rattling_contact", "--json").json["summary"]["end"] in ("duration", "fault:contact")

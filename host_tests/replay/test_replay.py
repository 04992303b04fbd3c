"""Open-loop replay, on waveforms whose outcome the datasheets settle."""

import pytest
from pytest import approx

BASE = "Test Time / s,Voltage / V,Current / A"


@pytest.fixture
def replay(cli, tmp_path):
    def go(rows, *flags, more=""):
        path = tmp_path / "log.csv"
        path.write_text("\n".join([BASE + more, *(",".join(map(str, row)) for row in rows)]))
        outcome = cli("replay", path, "--json", *flags)
        assert outcome.status == 0, outcome.err
        go.warnings = outcome.err
        return outcome.json["events"]

    return go


def timeline(events):
    return [(event["t"], event["state"]) for event in events]


def test_the_measured_lgm50t_charge_terminates_at_9058_s(cli, shared):
    flags = ["--chip", "CST5356", "--set", "rprog=1.2k", "--set", "theta_ja=0", "--json"]
    events = cli("replay", shared / "cells" / "lgm50t_charge.bdf.csv", *flags).json["events"]
    assert [event["state"] for event in events] == ["cc", "cv", "done"]
    assert events[2]["t"] == approx(9058, abs=0.5)
    assert events[1].keys() == {"t", "chip", "state", "pins", "thermal", "i_set", "v_set", "why"}
    assert (events[1]["i_set"], events[1]["v_set"]) == (approx(0.958, abs=0.001), 4.2)


def test_a_whole_cycle_with_exact_filters(replay):
    rows = [(0, 2.5, 0.072), (10, 3.9, 0.575), (20, 4.2, 0.3), (30, 4.2, 0.05), (30.001, 4.2, 0.3), (40, 4.2, 0.05)]
    events = replay([*rows, (50, 4.04, 0), (60, 4.04, 0)], "--chip", "hx8355", "--set", "theta_ja=0")
    assert timeline(events) == [(0, "trickle"), (10, "cc"), (20, "cv"), (40.0018, "done"), (50.0018, "cc")]
    assert [event["i_set"] for event in events] == [0.072, 0.575, 0.575, 0, 0.575]


def test_the_last_row_ends_the_run(replay):
    assert timeline(replay([(0, 4.2, 0.3), (1, 4.2, 0.01), (1.001, 4.2, 0.01)], "--chip", "hx8355")) == [(0, "cv")]


def test_the_optional_columns(replay):
    rows = [(0, 3.7, 0.5, 5, 2000, 1), (1, 3.7, 0, 3.7, 2000, 1), (2, 3.7, 0, 5, "inf", 1), (3, 3.7, 0, 5, 4000, 1)]
    events = replay(
        [*rows, (4, 3.7, 0, 5, 4000, 0), (5, 3.7, 0, 5, 4000, 0)],
        "--chip",
        "cst5356",
        more=",VCC / V,RPROG / ohm,CE / 1",
    )
    assert timeline(events) == [(0, "cc"), (1, "sleep"), (2, "shutdown"), (3, "cc"), (4, "shutdown")]
    assert events[3]["i_set"] == 0.2875


def test_the_die_reaches_its_limit_inside_a_row(replay):
    events = replay([(0, 3.75, 1), (100, 3.75, 1)], "--chip", "cst5356", "--set", "rprog=1k")
    assert [(event["thermal"], event["i_set"]) for event in events] == [(False, 1), (True, approx(0.8, abs=1e-4))]
    assert events[1]["t"] == approx(16.094, abs=0.001)  # 10 s × ln(1 / (1 - 125 / 156.25))
    assert "overstress" in replay.warnings


def test_a_blink_is_its_real_edges(replay):
    events = replay([(0, 0.5, 0.045), (1.1, 0.5, 0.045)], "--chip", "hm8211")
    assert [(event["t"], event["pins"]["LEDS"]) for event in events] == [
        (n / 4, ("low", "hiz")[n % 2]) for n in range(5)
    ]


def test_the_protectors_delays_and_vm(replay):
    rows = [
        (0, 3.7, 0, 0),
        (1, 3.7, -30, 0.5),
        (1.0001, 3.7, 0, 0),
        (2, 3.7, -30, 0.5),
        (2.01, 3.7, 0, 3),
        (3, 3.7, 0, 0),
    ]
    events = replay(
        [*rows, (4, 4.4, 1, -0.5), (5, 4.2, 0, -0.5), (6, 4.05, 0, -0.5), (7, 4.05, 0, 0)],
        "--chip",
        "hx3080a",
        more=",VM / V",
    )
    assert timeline(events) == [
        (0, "normal"),
        (2.000145, "short"),
        (3.0004, "normal"),
        (4.1, "overcharge"),
        (6, "normal"),
    ]
    assert events[1]["pins"] == {"CHARGE": "on", "DISCHARGE": "off"}


def test_charging_a_flat_cell_hard_is_a_misuse(replay):
    replay([(0, 2.0, 0.6), (1, 2.0, 0.6)], "--chip", "hx3080a")
    assert "misuse" in replay.warnings


def test_both_chips_replay_together(replay):
    events = replay([(0, 3.7, 0.5), (1, 2.3, 0), (2, 2.3, 0)], "--chip", "hx8355", "--protector", "hx3080a")
    assert [(event["chip"], event["state"]) for event in events] == [
        ("hx8355", "cc"),
        ("hx3080a", "normal"),
        ("hx8355", "trickle"),
        ("hx3080a", "overdischarge"),
    ]


def test_a_simulated_charge_replays_to_the_same_events(cli, tmp_path):
    flags, log = ["--chip", "hx8355", "--json"], tmp_path / "a.bdf.csv"
    simulated = cli("sim", *flags, "--scale", 0.2, "--voltage", 2.7, "--out", log).json["events"]
    replayed = cli("replay", log, *flags).json["events"]
    assert [(event["state"], event["thermal"]) for event in replayed[:5]] == [
        (e["state"], e["thermal"]) for e in simulated[:5]
    ]
    assert [event["t"] for event in replayed[:5]] == approx([event["t"] for event in simulated[:5]], rel=0.02, abs=10)


def test_a_row_is_held_against_its_own_resistor(replay):
    rows = [(0, 4.195, 0.575, 2000), (1, 4.195, 0.115, 10_000), (2, 4.195, 0.575, 2000), (3, 4.195, 0.575, 2000)]
    assert timeline(replay(rows, "--chip", "hx8355", more=",RPROG / ohm")) == [(0, "cc")]


@pytest.mark.parametrize(("volts", "warns"), [(4.3, True), (7.5, True), (4.5, False), (0, False)])
def test_a_supply_that_leaves_its_range_is_warned_of_unless_it_is_off(replay, volts, warns):
    replay([(0, 3.7, 0.5, 5), (1, 3.7, 0.5, volts), (2, 3.7, 0.5, 5)], "--chip", "hx8355", more=",VCC / V")
    assert (f"VCC {volts} V is outside" in replay.warnings) == warns


def test_a_step_from_trickle_to_float_terminates_when_the_two_currents_are_equal(replay):
    rows = [(0, 2.5, 0.01), (1, 4.2, 0.01), (2, 4.2, 0.01)]
    events = replay(rows, "--chip", "hx8355", "--set", "i_trickle=575mA")
    assert timeline(events) == [(0, "trickle"), (1, "cv"), (1.0018, "done")]


def test_temp_follows_the_cells_column_or_else_the_ambient(replay):
    flags = ("--chip", "tp4056", "--set", "temp_r1=6k2", "--set", "theta_ja=0")
    rows = [(t, 3.7, 0.5, celsius) for t, celsius in enumerate((25, 43, 45, 25, 0, 25))]
    expected = [(0, "cc"), (2, "suspended"), (3, "cc"), (4, "suspended"), (5, "cc")]
    assert timeline(replay(rows, *flags, more=",Ambient Temperature / degC")) == expected
    both = ",Temperature T1 / degC,Ambient Temperature / degC"
    assert timeline(replay([(*row, 70) for row in rows], *flags, more=both)) == expected


def test_the_mcp73831_shuts_down_at_150_degrees_until_140(replay):
    rows = [(t, 3.7, 0, celsius) for t, celsius in enumerate((25, 149, 151, 141, 139, 25))]
    events = replay(rows, "--chip", "mcp73831", more=",Ambient Temperature / degC")
    assert timeline(events) == [(0, "cc"), (2, "shutdown"), (4, "cc")]


def test_with_no_vm_only_a_charge_current_wakes_the_xb8089d0(replay):
    rows = [(0, 3.2, -1), (1, 2.8, -1), (2, 3.4, 0), (3, 3.4, 0.1), (4, 3.4, 0.1)]
    assert timeline(replay(rows, "--chip", "xb8089d0")) == [(0, "normal"), (1.04, "sleep"), (3, "normal")]

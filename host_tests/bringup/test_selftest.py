import csv

import pytest
from boards.pico_bench import board as pins

from chargebench.bringup.linked import TERMINALS
from chargebench.bringup.report import Check
from chargebench.bringup.selftest import selftest
from chargebench.client import Bench
from chargebench.client.transport import TargetTransport
from chargebench.errors import InputError
from chargebench.scenarios.faults import ASSEMBLY_FAULTS, possible
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario

# Each fault, and the part or wire that the circuit's sheets give for it.
CULPRITS = {
    "no_board": "A801",
    "adc_silent": "U501",
    "slow_adc_silent": "U504",
    "aux_dac_silent": "U503",
    "reference_wrong": "U803",
    "bat_divider_wrong": "R412",
    "vcc_divider_wrong": "R443",
    "sense_divider_wrong": "R422",
    "protector_amplifier_dead": "U601",
    "current_amplifier_wrong": "U203",
    "monitor_bus_open": "R506",
    "monitor_copy": "U505",
    "monitor_shunt_swapped": "U505",
    "shunt_wrong": "R101",
    "current_limit_wrong": "R211",
    "feedback_wrong": "R202",
    "capacitors_missing": "C102",
    "fuse_open": "F101",
    "bleed_open": "R711",
    "bat_bridged": "C104",
    "prog_bridged": "J403",
    "heartbeat_open": "HEARTBEAT",
    "alive_stuck": "U301",
    "three_cells_stuck": "THREE_CELLS",
    "range_switch_open": "U202",
    "tap_switch_stuck": "U404",
    "cut_range_open": "Q301",
    "overvoltage_cut_dead": "U302",
    "alert_open": "NOT_ALERT",
    "short_comparator_dead": "U602",
    "pass_short": "Q101",
    "dac_stuck_high": "U502",
    "dac_stuck_low": "U502",
    "current_dac_stuck_high": "I_LIMIT",
    "voltage_dac_stuck_high": "V_LIMIT",
    "monitor_silent": "U505",
    "i2c_stuck": "SDA",
    "ntc_open": "J702",
    "ntc_short": "J702",
    "pass_ntc_open": "TH701",
    "adc_zero": "U501",
    "current_adc_zero": "U501",
    "cell_adc_silent": "U506",
    "minus_divider_wrong": "R432",
    "tap_divider_wrong": "RN451",
    "top_divider_wrong": "RN481",
    "protector_shunt_wrong": "R602",
    "charge_switch_shorted": "Q602",
    "discharge_switch_shorted": "Q601",
    "discharge_switch_open": "Q601",
    "pull_down_open": "R611",
    "lamp_bridged": "D701",
    "lamps_joined": "D702",
    "run_mark_open": "C703",
}
LITE_CULPRITS = {
    **dict.fromkeys(("dac_stuck_high", "dac_stuck_low", "current_dac_stuck_high", "voltage_dac_stuck_high"), "U102"),
    **dict.fromkeys(("monitor_silent", "i2c_stuck", "monitor_shunt_swapped", "monitor_copy", "alert_open"), "A201"),
    "no_board": "A101",
    "slow_adc_silent": "A202",
    "reference_wrong": "U101",
    "bat_divider_wrong": "R203",
    "vcc_divider_wrong": "R206",
    "current_amplifier_wrong": "R302",
    "monitor_bus_open": "R201",
    "shunt_wrong": "R401",
    "feedback_wrong": "R308",
    "capacitors_missing": "C401",
    "fuse_open": "F401",
    "bleed_open": "R405",
    "bat_bridged": "C401",
    "heartbeat_open": "HEARTBEAT",
    "alive_stuck": "U103",
    "pass_short": "Q403",
    "ntc_open": "TH201",
    "ntc_short": "TH201",
    "adc_zero": "ADC_BAT",
    "current_adc_zero": "ADC_CURRENT",
    "lamp_bridged": "D101",
    "lamps_joined": "D102",
    "run_mark_open": "C103",
}
BY_BOARD = {"pico_bench": CULPRITS, "pico_lite": LITE_CULPRITS}
LINKED = {fault for fault in CULPRITS if any(word in fault for word in ("divider", "switch_", "_shunt_wr", "pull"))}
QUICK = {  # these end the test early
    *("no_board", "adc_silent", "slow_adc_silent", "aux_dac_silent", "reference_wrong", "monitor_silent", "i2c_stuck"),
    *("dac_stuck_high", "current_dac_stuck_high", "pass_short", "fuse_open", "bleed_open", "bat_bridged", "adc_zero"),
}
SWITCHED = sum(1 << pin for pin in (pins.PIN_STAGE_ON, pins.PIN_BLEED, pins.PIN_CHARGE_ON, pins.PIN_DISCHARGE_ON))


def references(root, name):
    with open(root / "boards" / name / "generated/bom.csv", encoding="utf-8") as file:
        return {reference for row in csv.DictReader(file) for reference in row["References"].split()}


@pytest.mark.parametrize("name", BY_BOARD)
def test_every_assembly_fault_is_tried(name):
    assert ASSEMBLY_FAULTS.keys() & possible(name) <= BY_BOARD[name].keys()


@pytest.mark.parametrize(
    ("name", "fault"),
    [pytest.param(name, f, marks=[pytest.mark.slow] * (f not in QUICK)) for name in BY_BOARD for f in BY_BOARD[name]],
)
def test_a_fault_fails_one_check_which_names_its_part(new_board, name, fault):
    board = new_board(fault, board={"name": name, "seed": len(fault), "spread": 1})
    board.world.link(board.world.LINKS if fault in LINKED else ())
    (failure,) = selftest(board.bench).failures
    assert BY_BOARD[name][fault] in failure.advice and failure.parts
    assert board.is_off


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0.986, 1.014, 1.05])  # users report copies that read 1.2, 1.4 and 5 % high
def test_a_copy_of_the_monitor_is_named_whichever_way_it_errs(new_board, monkeypatch, gain):
    monkeypatch.setitem(ASSEMBLY_FAULTS["monitor_copy"][1], "monitor_bus", gain)
    board = new_board("monitor_copy", board={"name": "pico_lite", "seed": round(gain * 1000), "spread": 1})
    (failure,) = selftest(board.bench).failures
    assert "A201 may be a copy" in failure.advice and "multimeter" in failure.advice


@pytest.mark.parametrize("name", BY_BOARD)
def test_all_advice_names_parts_that_are_in_the_bill_of_materials(root, name):
    advice = (root / "boards" / name / "selftest.toml").read_text(encoding="utf-8")
    assert set(Check("", False, "", advice).parts) <= references(root, name)


def test_a_sound_board_passes_every_check_and_is_left_empty(new_board):
    board = new_board(bench={"prog": "2k"})
    board.world.link(TERMINALS)
    report = selftest(board.bench)
    assert [check for check in report.checks if not check.passed] == []
    assert "2 kΩ" in next(check.detail for check in report.checks if check.name == "PROG")
    assert board.is_off and board.world.truth().bat < 0.1 and not board.bench.fault()


def test_so_does_a_sound_pico_lite(new_board):
    board = new_board(board={"name": "pico_lite"})
    assert [check for check in selftest(board.bench).checks if not check.passed] == []
    assert board.is_off and not board.bench.fault()


@pytest.mark.parametrize("bench", [{"cell": "connected"}, {"cell": "reversed"}, {"cell": "connected", "vcc": 0}])
def test_pico_lite_refuses_a_cell_too(new_board, bench):
    board = new_board(board={"name": "pico_lite"}, bench=bench)
    with pytest.raises(InputError, match="a cell seems to be attached"):
        selftest(board.bench)
    assert not board.raised & board.world.mask("STAGE_ON", "BLEED")


@pytest.mark.parametrize(("hardware", "firmware"), [("pico_lite", "pico_bench"), ("pico_bench", "pico_lite")])
def test_firmware_for_the_other_board_is_named(hardware, firmware):
    target = CPythonTarget(make_scenario({"chip": "hx8355", "board": {"name": hardware}}), firmware=firmware)
    (failure,) = selftest(Bench(TargetTransport(target)), clear=True).failures
    assert failure.name == "board" and firmware in failure.detail and "flash --board" in failure.advice


@pytest.mark.slow
@pytest.mark.parametrize("vcc", [4.5, 7, 12, 13.5, 14.9])
def test_a_sound_board_passes_at_any_supply(new_board, vcc):
    assert selftest(new_board(bench={"vcc": vcc}, board={"seed": 5, "spread": 1}).bench).failures == []


@pytest.mark.parametrize("vcc", [0, 3.3, 16])
def test_a_missing_or_wrong_supply_is_named_and_the_stage_stays_off(new_board, vcc):
    board = new_board(bench={"vcc": vcc})
    (failure,) = selftest(board.bench).failures
    assert failure.name == "supply" and failure.parts[0] == "J101"
    assert not board.raised & 1 << pins.PIN_STAGE_ON


CELLS = {
    "one cell": ({"bench": {"cell": "connected"}}, ()),
    "three cells": ({"chip": "hm8211", "bench": {"cell": "connected"}}, ()),
    "reversed": ({"bench": {"cell": "reversed"}}, ()),
    "nearly dead": ({"bench": {"cell": "connected"}, "cell": {"model": "fixed", "voltage": 0.3}}, ()),
    "behind the protector": ({"protector": "hx3080a", "bench": {"cell": "connected"}}, ()),
    "no sense leads": ({"bench": {"cell": "connected"}}, ("sense_open",)),
    "no monitor": ({"bench": {"cell": "connected"}}, ("sense_open", "i2c_stuck")),
    "no supply": ({"bench": {"cell": "connected", "vcc": 0}}, ()),
    "as high as the supply": ({"bench": {"cell": "connected", "vcc": 3.3}}, ()),
}


@pytest.mark.parametrize("case", CELLS)
def test_a_cell_is_refused_before_anything_is_switched_on(new_board, case):
    table, faults = CELLS[case]
    board = new_board(*faults, **table)
    with pytest.raises(InputError, match="a cell seems to be attached"):
        selftest(board.bench, clear=True)
    assert not board.raised & SWITCHED and not board.world.beating


def test_a_cell_that_only_one_meter_sees_also_keeps_everything_off(new_board):
    board = new_board("sense_open", "adc_zero", bench={"cell": "connected"})
    assert "no cell" in selftest(board.bench).failures[0].advice
    assert not board.raised & SWITCHED


def test_a_charge_left_on_bat_is_not_taken_for_a_cell(new_board):
    board = new_board("ntc_open", "dac_stuck_low")  # faults that end the test early
    board.world.point = board.world.point._replace(bat=4.2)
    report = selftest(board.bench)
    assert next(check for check in report.checks if check.name == "BAT at rest").passed


def test_a_latched_fault_keeps_the_stage_off_until_it_is_cleared(new_board):
    board = new_board("fuse_open")
    board.target.app.instrument.stop(board.target.firmware["faults"].TICK_STALL)
    (failure,) = selftest(board.bench).failures
    assert "tick_stall" in failure.detail and "--clear" in failure.advice and not board.raised & SWITCHED
    assert [check.name for check in selftest(board.bench, clear=True).failures] == ["power path"]


def test_a_run_in_progress_is_left_alone(new_board):
    board = new_board(bench={"cell": "connected"})
    board.bench.configure("hx8355", capacity=2.9)
    board.bench.start()
    with pytest.raises(InputError, match="middle of a run"):
        selftest(board.bench)
    assert board.bench.status().running


def test_the_command_gives_json_and_exits_1_on_a_failure(cli):
    outcome = cli("selftest", "--port", "sim", "--fault", "monitor_silent", "--json")
    (failure,) = [check for check in outcome.json["checks"] if check["pass"] is False]
    assert (outcome.status, outcome.json["pass"], failure["parts"]) == (1, False, ["U505"])


@pytest.mark.slow
def test_the_command_passes_a_sound_board(cli):
    outcome = cli("selftest", "--port", "sim")
    assert outcome.status == 0 and "0 FAIL" in outcome.out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pico_bench", "pico_lite"])
def test_a_slow_copy_of_the_ads1115_passes_and_one_that_never_finishes_is_named(new_board, name):
    board = new_board(board={"name": name})
    board.world.slow_adc.slowness = 1.5
    assert selftest(board.bench).failures == []
    board.world.slow_adc.slowness = 1e6
    assert [check.name for check in selftest(board.bench).failures] == ["slow converter"]

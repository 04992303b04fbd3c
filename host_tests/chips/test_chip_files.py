import re

import pytest

from chargebench import chips
from chargebench.client import Bench
from chargebench.errors import BenchWarning, InputError
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import load_scenario, make_scenario
from chargebench.sim.serve import DirectTransport
from chargefw.chips import CHIPS


@pytest.fixture
def tp4056(root):
    return root / "examples/tp4056.toml"


@pytest.fixture
def chip_file(tmp_path):
    def write(text, name="part.toml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_the_tp4056_meets_its_datasheets_rows(tp4056):
    full, half = (chips.configure(tp4056, settings={"rprog": ohms}).charger for ohms in ("1k1", "2k2"))
    assert (full.i_set, full.i_trickle, full.i_term, half.i_term) == pytest.approx((1.0, 0.13, 0.13, 0.07))
    corners = [chips.configure(tp4056, corner).charger.values for corner in ("min", "typ", "max")]
    assert [values["v_trickle"] for values in corners] == [2.8, 2.9, 3.0]
    assert [values["t_term"] for values in corners] == [0.0008, 0.0018, 0.004]


def test_the_tp4056_works_from_design_to_the_check_of_its_log(cli, tp4056, tmp_path):
    chip, log = ["--chip", tp4056, "--set", "rprog=2k2"], tmp_path / "tp4056.bdf.csv"
    simulated = cli("sim", *chip, "--scale", 0.15, "--voltage", 2.7, "--set", "theta_ja=0", "--out", log, "--json").json
    replayed = cli("replay", log, *chip, "--set", "theta_ja=0", "--json").json
    for events in (simulated["events"], replayed["events"]):
        assert [(event["chip"], event["state"]) for event in events[:3]] == [
            ("tp4056", state) for state in ("trickle", "cc", "cv")
        ]
        assert events[1]["i_set"] == pytest.approx(0.5)
    assert simulated["events"][-1]["i_set"] == 0  # unlike its base, it does not top up
    assert cli("check", log, *chip).status == 0
    assert "2.2 kΩ" in cli("design", "--chip", tp4056, "--current", "500mA").out
    assert "tp4056" in cli("chips", tp4056).out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "gbk"])
def test_a_chip_file_reads_however_it_was_saved(chip_file, encoding):
    note = "# 芯片温度上限\r\n" if encoding == "gbk" else ""
    path = chip_file('Base = "HX8355"\r\n[Figures]\r\nDIE_LIMIT = "135 °C"\r\n' + note, encoding=encoding)
    assert chips.configure(path).charger.values["die_limit"] == 135


@pytest.mark.parametrize(("file", "name"), [("My Part (1).toml", "my-part-1"), ("芯片.toml", "custom")])
def test_any_file_name_gives_a_chip_its_name(chip_file, file, name):
    assert chips.load_chip(chip_file('base = "hx8355"', file)).name == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "name the nearest built-in chip"),
        ('chip = "hx8355"', "this is a scenario"),
        ('base = "hx8335"', "did you mean 'hx8355'"),
        ('[figures]\nbase = "hx8355"', "base belongs at the top"),
        ('base = "hx8355"\nv_float = 4.1', "belongs under [figures]"),
        ('base = "hx8355"\n[figures]\nv_flaot = 4.1', "did you mean 'v_float'"),
        ('base = "hx8355"\n[figures]\nv_float = 4.1\nV_FLOAT = 4.2', "given twice"),
        ('base = "hx8355"\n[figures]\nv_float = [4.1, 4.2]', "[min, typ, max]"),
        ('base = "hx8355"\n[figures]\nv_float = [4.2, 4.1, 4.3]', "typ must lie between"),
        ('base = "hx8355"\n[figures]\nv_float = 4200', "out of range"),
        ('base = "hx8355"\n[figures]\nv_sleep = 0.5', "must not be above v_wake"),
        ('base = "dw01a"\noff = ["overtemp"]', "dw01a has no 'overtemp' to turn off"),
        ('base = "hx8355"\noff = ["reverse"]', "It has uvlo, thermal"),
        ('base = "hx8355"\noff = 3', "off is a list"),
        ('base = "hx8355"\npins = ["A"]', "pins must be a table"),
        ('base = "hx8355"\n[pins]\noff = ["uvlo"]', "off belongs at the top"),
        ('base = "mcp73831"\n[pins]\nCHRG = "A"', "its pins are STAT"),
        ('base = "mcp73831"\n[pins]\nSTAT = "none"', "keep at least one pin"),
        ('base = "hx8355"\n[pins]\nCHRG = "stdby"', "two pins are named STDBY"),
        ('base = "hx8355"\n[pins]\nCHRG = "A;*RST"', "a pin's name is a letter"),
        ('base = "hx8355"\n[pins]\nCHRG = "BAT"', "cannot be named"),
        ('base = "dw01a"\n[pins]\nCHARGE = "none"', "cannot be dropped"),
        ('base = "hx8355"\n[figures]\nrprog = ["1k", "2k", "open"]', "open cannot be part of a range"),
    ],
)
def test_a_mistake_in_a_chip_file_is_named(chip_file, text, message):
    with pytest.raises(InputError, match=rf"part\.toml.*{re.escape(message)}"):
        chips.load_chip(chip_file(text))


def test_two_chips_of_one_name_are_refused(chip_file):
    with pytest.raises(InputError, match="both named hx3080a"):
        chips.configure(chip_file('base = "hx8355"\nname = "hx3080a"'), protector="hx3080a")


def simulated_board():
    target = CPythonTarget(make_scenario({"chip": "hx8355", "cell": {"model": "fixed", "voltage": 3.7}}))
    return target, Bench(DirectTransport(target))


@pytest.mark.parametrize("base", CHIPS)
def test_any_chip_can_be_a_base(chip_file, base):
    made = chips.load_chip(chip_file(f'base = "{base}"'))
    assert made.resolve("max", {}) == CHIPS[base].resolve("max", {}) and made.pins == CHIPS[base].pins


def test_figures_follow_a_files_own_on_the_board_unless_it_gives_them(chip_file):
    _, bench = simulated_board()
    bench.configure(chip_file('base = "mcp73832"\n[figures]\nv_float = 4.0\nv_recharge = 0.147'))
    bench.set("v_float", 3.6)
    assert [float(bench.query(f"CHIP:SET? {name}")) for name in ("v_trickle", "v_recharge")] == [2.394, 0.147]
    assert bench.setup.charger.values["v_trickle"] == pytest.approx(2.394)


def test_renamed_and_dropped_pins_reach_the_terminals_and_outlast_a_power_cut(chip_file):
    target, bench = simulated_board()
    bench.configure(chip_file('base = "tp4056"\n[pins]\nCHRG = "none"\nSTDBY = "Full"'), capacity="fixed")
    bench.save()
    target.power_cycle(20)
    bench = Bench(DirectTransport(target))
    bench.start()
    assert (bench.state(), bench.pins(), target.world.status_level("CHRG")) == ("cc", {"FULL": "hiz"}, "hiz")
    bench.force_state("done")
    assert (bench.pins(), target.world.status_level("STDBY")) == ({"FULL": "low"}, "low")
    assert bench.run_settings().setup.charger.chip.pins == ("FULL",)


@pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")
@pytest.mark.parametrize(
    ("off", "amperes", "state"),
    [([], 13, "overcurrent2"), (["overcurrent2"], 13, "overcurrent1"), (["short"], 30, "overcurrent2")],
)
def test_a_protection_that_is_turned_off_leaves_the_others(chip_file, run, off, amperes, state):
    path = chip_file(f'base = "hx3080a"\noff = {off}\n[pins]\nDISCHARGE = "OD"')
    steps = [{"time": 0.01, "load": amperes}]
    last = run(chip=str(path), cell={"model": "fixed", "voltage": 3.7}, at=steps, duration=0.03).events[-1]
    assert (last.state, last.pins) == (state, {"CHARGE": "on", "OD": "off"})


def test_the_board_still_cuts_a_dead_short_with_that_protection_off(chip_file, run):
    path, steps = chip_file('base = "hx3080a"\noff = "short"'), [{"time": 0.01, "load": 60}]
    with pytest.warns(BenchWarning, match="cuts a short circuit at 49 A"):
        result = run(chip=str(path), cell={"model": "fixed", "voltage": 3.7}, at=steps, duration=0.02)
    assert (result.events[1].state, result.events[1].t) == ("short", pytest.approx(0.010145, abs=1e-5))


def test_a_file_named_as_a_newer_chip_keeps_its_meaning(tp4056, chip_file, tmp_path, monkeypatch):
    assert chips.load_chip("tp4056").base.name == "tp4056"
    chip_file(tp4056.read_text(encoding="utf-8"), "tp4056")
    assert load_scenario(chip_file('chip = "tp4056"', "run.toml")).setup.charger.chip.base.name == "cst5356"
    monkeypatch.chdir(tmp_path)
    assert chips.load_chip("tp4056").base.name == "cst5356"


def test_a_board_that_holds_that_name_as_a_label_keeps_its_base(tp4056):
    target, bench = simulated_board()
    bench.configure(tp4056)
    bench.save()
    target.power_cycle(20)
    assert Bench(DirectTransport(target)).query("CHIP?;:CHIP:LAB?") == 'CST5356;"tp4056"'

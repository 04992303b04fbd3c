"""A log and its report have the run's settings, their changes, its stop, the state of charge and a pack's cells."""

import csv

import pytest
from pytest import approx

from chargebench.client import Bench
from chargebench.logs.read import read_log
from chargebench.logs.write import COLUMNS, DETAIL_COLUMNS, RUN_COLUMNS
from chargebench.pytest_plugin.logs import TestLogs
from chargebench.report import write_report
from chargebench.report.timeline import logged_events
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport

SOC, CELLS = "State of Charge / 1", ["Cell 1 / V", "Cell 2 / V", "Cell 3 / V"]
CHARGE = ("charge", "--capacity", "2900mAh", "--port", "cable", "--json")
STEPS = [{"time": 1, "load": "30mA", "rprog": "4k"}, {"time": 2, "every": 0.2, "for": 0.05, "until": 2.5, "vcc": 4.8}]


def told(log, kind):
    return [(event.t, event.why) for event in logged_events(read_log(log)) if event.state == kind]


def rows(log):
    return list(csv.DictReader(log.read_text("utf-8").splitlines()))


@pytest.mark.parametrize("virtual", [False, True])
def test_a_scenarios_settings_steps_and_stop(run, log, virtual):
    cell = {"scale": 0.5, "soc": 0.5, "speed": 100, "virtual": virtual}
    result = run(out=log, chip="hx8355", corner="max", set={"v_float": 4.1}, duration=3, cell=cell, at=STEPS)
    chip, around = (what for _, what in told(log, "settings"))
    assert all(part in chip for part in ("hx8355", "corner max", "rprog 2 kohm", "v_float 4.1 V", "pico_bench"))
    assert all(part in around for part in ("pan18650pf", "speed 100", "vcc 5 V"))
    assert told(log, "change") == [
        (approx(1, abs=0.001), "load 30 mA, rprog 4 kohm"),
        (approx(2, abs=0.001), "vcc 4.8 V for 50 ms every 200 ms, until 2.5 s"),
    ]
    assert rows(log)[-1]["Event"].endswith("stop: the run reached its duration") and rows(log)[-1]["State"] == "cc"
    assert [note["what"] for note in result.to_json()["notes"]][:2] == [chip, around]
    soc = read_log(log).extra[SOC]
    assert soc[0] == approx(0.5, abs=0.001)
    assert soc[-1] - soc[0] == approx(100 * result.summary.charge_mah / 1498, rel=0.05)


def test_a_fixed_cell_has_no_state_of_charge_and_one_cell_no_column_of_its_own(run, log):
    run(out=log, chip="hx8355", duration=0.1, cell={"model": "fixed"})
    assert list(rows(log)[0]) == list(COLUMNS)


@pytest.mark.parametrize("command", ["sim", "charge", "attach"])
def test_a_packs_log_has_each_cell(run, cli, plug_in, log, command):
    table = {"chip": "hm8211", "cell": {"voltage": [3.7, 3.9, 3.8]}}
    if command == "sim":
        run(out=log, duration=2, **table)
    else:
        plug_in(**table)
        cli(
            *CHARGE, "--chip", "hm8211", "--duration", "2s", "--out", log if command == "charge" else log.with_stem("a")
        )
        if command == "attach":
            cli(*CHARGE, "--attach", "--out", log)
    for row in rows(log):
        cells = [float(row[label]) for label in CELLS]
        assert cells == approx([3.7, 3.9, 3.8], abs=0.05) and sum(cells) == approx(float(row["Voltage / V"]), abs=0.002)


@pytest.mark.parametrize("command", ["sim", "charge", "attach"])
def test_an_events_row_has_that_moments_die(run, cli, plug_in, log, command):
    if command == "sim":
        result = run(out=log, chip="hx8355", duration=15, cell={"voltage": 3.3})
        assert told(log, "cc")[1][0] == approx(result.events[1].t, abs=0.001)
    else:
        cable = plug_in(cell={"voltage": 3.3})
        if command == "attach":  # the samples around the event are overwritten unread
            bench = Bench(cable)
            bench.configure("hx8355", capacity=2.9)
            bench.set_duration(900)
            bench.start()
            cable.wait(901)
        cli(
            *CHARGE, "--out", log, *(["--attach"] if command == "attach" else ["--chip", "hx8355", "--duration", "15s"])
        )
    (row,) = [row for row in rows(log) if "the die reached 120" in row["Event"]]
    assert float(row["Die Temperature / degC"]) == approx(120, abs=0.5)


def test_a_resistor_that_is_changed_on_the_terminal_is_noted(cli, plug_in, log):
    cable = plug_in(cell={"voltage": 3.9}, bench={"prog": "4k"})
    cable.at(cable.now() + 2, lambda: cable.world.apply("prog", 8000))
    cli(*CHARGE, "--chip", "hx8355", "--duration", "5s", "--out", log)
    assert float(told(log, "settings")[0][1].split("rprog ")[1].split()[0]) == approx(4, rel=0.02)
    ((_, what),) = told(log, "change")
    assert float(what.split()[1]) == approx(8, rel=0.02)


@pytest.fixture
def under_test(tmp_path):
    """A served bench whose runs are logged as the pytest plugin logs them."""
    bench = Bench(DirectTransport(CPythonTarget(make_scenario({"chip": "hx8355", "cell": {"soc": 0.7}}))))
    logs = TestLogs(bench, tmp_path, "test")
    bench.link.keeper = logs.collect
    return bench, logs


@pytest.mark.parametrize("cell", [{"capacity": 2.9}, {"virtual_cell": {"soc": 0.7}}])
def test_each_change_that_a_test_makes_is_logged_at_its_time(under_test, cell):
    bench, logs = under_test
    bench.configure("hx8355", **cell)
    bench.start()
    for change in (
        lambda: bench.force_corner("max"),
        lambda: bench.force_corner("typ"),
        lambda: bench.write("BENC:SET ambient,40"),
        lambda: bench.world.set(soc=0.3),
        lambda: bench.world.schedule([{"time": 0, "vcc": 4.9}, {"time": 2, "vcc": 0}]),
        bench.world.cancel,
        lambda: bench.force_die(50),
    ):
        bench.sleep(1)
        change()
    bench.sleep(2)
    bench.stop()
    logs.collect()
    (log,) = logs.paths
    assert "corner typ" in told(log, "settings")[0][1]
    changes = [(round(t), what) for t, what in told(log, "change") if "cancelled" not in what]
    assert [(t, what.partition(", ")[0]) for t, what in changes] == [
        (1, "corner max (was typ)"),
        (2, "corner typ (was max)"),
        (3, "ambient 40 degC (was 25 degC)"),
        (4, "soc 0.3"),
        (5, "vcc 4.9 V"),
        (7, "the chip's die is forced to 50 degC"),
    ]
    assert rows(log)[-1]["Event"] == "stop: the run was stopped"
    found = read_log(log)
    assert found.extra[SOC][found.time < 3.9] == approx(0.7, abs=0.002)
    assert found.extra[SOC][found.time > 5.1] == approx(0.3, abs=0.002)


def test_attach_continues_the_last_releases_log_and_gives_it_the_settings(cli, plug_in, log):
    cable = plug_in(chip="hm8211", cell={"voltage": 3.8})
    cable.at(cable.now() + 2, lambda: cable.pull(2))
    cli(*CHARGE, "--chip", "hm8211", "--duration", "8s", "--reconnect", "0", "--out", log)
    width = len(COLUMNS + RUN_COLUMNS + DETAIL_COLUMNS)
    older = [row[:width] for row in csv.reader(log.read_text().splitlines()) if not row[13].startswith("settings")]
    with log.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(older)
    cable.wait(3)
    for _ in range(2):
        assert cli(*CHARGE, "--attach", "--out", log).status == 0
    now = list(csv.reader(log.read_text().splitlines()))
    assert now[: len(older)] == older and {len(row) for row in now} == {width}
    assert (len(told(log, "settings")), len(told(log, "stop"))) == (1, 1)


@pytest.mark.slow
def test_the_report_has_it_all_even_for_a_part_of_the_log(run, log):
    run(out=log, chip="hm8211", corner="min", duration=3, cell={"soc": 0.5}, at=[{"time": 2, "load": "30mA"}])
    page = write_report(log, window=(1, None)).read_text("utf-8")
    for part in ("corner min", "load 30 mA", "the run reached its duration", "State of charge", "cell 3"):
        assert part in page


@pytest.mark.slow
def test_the_emulated_board_gives_the_same_record(run, image, log):
    table = {
        "chip": "hm8211",
        "duration": 0.1,
        "cell": {"voltage": [3.7, 3.9, 3.8]},
        "at": [{"time": 0.05, "load": 0.1}],
    }
    assert run("rp2040", log, **table).notes == run(**table).notes
    assert told(log, "change") == [(approx(0.05, abs=0.001), "load 100 mA")]
    assert [float(rows(log)[-1][label]) for label in CELLS] == approx([3.7, 3.9, 3.8], abs=0.05)

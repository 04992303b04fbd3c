"""`chargebench play`, and `charge` where it meets a virtual cell or a capture."""

import csv
import dataclasses
import signal

import pytest
from pytest import approx

from chargebench.chips.samples import Sample
from chargebench.client import Bench
from chargebench.logs.read import read_log
from chargebench.logs.resume import read_earlier
from chargebench.logs.write import COLUMNS, RUN_COLUMNS, LogWriter
from chargebench.sim.serve import DirectTransport

QUICK = ("--chip", "hx8355", "--soc", "0.9", "--speed", "500")
UNPLUGGED_LATE = """
chip = "hx8355"
cell = {soc = 0.95, speed = 500}
at = [{time = "12s", vcc = 0, load = 0.1}, {time = "15s", vcc = 5, load = 0}]
"""


@pytest.fixture
def pico(plug_in):
    """To the command, it is a real board."""
    return plug_in(board={"name": "pico"})


@pytest.fixture
def play(cli, log):
    return lambda *flags, port="cable": cli("play", "--port", port, "--json", "--out", log, *flags)


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "late.toml").write_text(UNPLUGGED_LATE)
    return path


def is_running(cable):
    return Bench(cable).status().running


def states(outcome):
    return [event["state"] for event in outcome.json["events"]]


def test_the_example_plays_as_it_simulates_and_draws_its_capture(cli, play, root, log):
    example = root / "examples" / "virtual.toml"
    played = play(example, "--board", "pico", "--capture", "amperes < -1", port="sim")
    simulated = cli("sim", example, "--board", "pico", "--json")
    assert (played.status, states(played)) == (0, ["sleep", "normal", "cc", "cv", "done"])
    assert played.json["events"] == simulated.json["events"]
    assert played.json["summary"] == simulated.json["summary"]
    assert played.json["capture"] == str(log.with_name("charge.capture.png"))
    assert log.with_name("charge.capture.png").read_bytes().startswith(b"\x89PNG")


def test_a_scenario_that_names_no_board_plays_on_any_and_ends_off(pico, cli, scenario, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("play", scenario, "--port", "cable")
    (log,) = tmp_path.glob("play-*.bdf.csv")
    assert (outcome.status, is_running(pico)) == (0, False)
    assert outcome.out.startswith("done after") and f"log: {log.name}" in outcome.out
    assert "hx8355 cv" in outcome.err and read_log(log).time[-1] > 15


def test_a_served_benchs_pace_is_put_back(pico, play, monkeypatch):
    direct = DirectTransport(pico.target)
    monkeypatch.setattr("chargebench.client.bench.SerialTransport", lambda _: direct)
    Bench(direct).simulation.pace(3)
    assert play(*QUICK).status == 0
    assert Bench(direct).simulation.pace(0) == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--chip", "hm8211"), "a virtual cell is one"),
        ((*QUICK, "--set", "bench.cell=shorted", "--speed", "fast"), "speed"),
        ((*QUICK, "--capture", "volts"), "not a trigger"),
        ((*QUICK, "--baud", "9600"), "--console"),
        ((*QUICK, "--stand-alone"), "leave out --out"),
        ((*QUICK, "--console", "cable"), "the product's own"),
        ((*QUICK, "--set", "cell.virtual=false"), "always plays a virtual cell"),
    ],
)
def test_bad_input_is_refused_before_a_board_is_looked_for(play, log, monkeypatch, flags, words):
    monkeypatch.setattr(Bench, "open", None)
    outcome = play(*flags)
    assert (outcome.status, log.exists()) == (2, False) and words in outcome.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--board", "pico"), "the board at that port is a pico_lite"),
        (("--set", "chrg_weak=true"), "pico_lite has none"),
        (("--capture", "state = short"), "unknown trigger"),
        (("--console", "nothing://"), "cannot open the product's console"),
    ],
)
def test_what_the_board_that_is_there_cannot_do_is_refused(plug_in, play, log, flags, words):
    cable = plug_in(board={"name": "pico_lite"})
    outcome = play(*QUICK, *flags)
    assert (outcome.status, log.exists(), is_running(cable)) == (2, False, False) and words in outcome.err


def test_a_log_is_replaced_only_by_force(pico, play, log):
    log.write_text("mine")
    assert (play(*QUICK).status, log.read_text()) == (2, "mine")
    assert play(*QUICK, "--force").status == 0


def test_ctrl_c_ends_the_run(pico, play):
    pico.at(pico.now() + 2, lambda: signal.raise_signal(signal.SIGINT))
    outcome = play("--chip", "hx8355", "--limit", "t_max=40")
    assert (outcome.status, outcome.json["summary"]["end"], is_running(pico)) == (0, "stopped", False)
    assert "[limits] does nothing" in outcome.err


def test_a_real_cells_charge_is_left_alone(cable, play):
    bench = Bench(cable)
    bench.configure("hx8355", capacity=2.9)
    bench.start()
    outcome = play(*QUICK, "--clear")
    assert (outcome.status, cable.charging) == (2, True) and "charge --attach" in outcome.err


def test_a_fault_exits_with_1_and_stays_until_it_is_cleared(pico, play):
    pico.at(pico.now() + 1, lambda: pico.world.apply("fault", "tick_stall"))
    assert play("--chip", "hx8355").status == 1
    pico.world.apply("fault", "none")
    refused = play(*QUICK, "--force")
    assert refused.status == 1 and "latched fault" in refused.err
    assert play(*QUICK, "--force", "--clear").status == 0


def test_a_saved_scenario_starts_at_power_up(pico, cli, play, scenario, log):
    assert cli("play", scenario, "--port", "cable", "--stand-alone", "--json").json == {"saved": True}
    assert not is_running(pico)
    Bench(DirectTransport(pico.target)).simulation.power_cycle()
    pico.wait(13)
    assert Bench(pico).state() in ("sleep", "uvlo")
    refused = play(*QUICK)
    assert (refused.status, is_running(pico)) == (2, True) and "--clear" in refused.err
    assert play(*QUICK, "--clear").json["summary"]["end"] == "done"


@pytest.mark.parametrize("away_s", [3, 60])
def test_after_a_lost_link_attach_follows_the_scenario_to_its_end(pico, cli, play, scenario, log, away_s):
    pico.at(pico.now() + 1, lambda: pico.pull(2))
    lost = play(scenario, "--reconnect", "0")
    assert lost.status == 3 and "disconnect the cell" not in lost.err
    assert "virtual cell" in lost.err and f"charge --attach --out {log}" in lost.err
    pico.wait(away_s)
    outcome = cli("charge", "--attach", "--port", "cable", "--out", log, "--json")
    assert (outcome.status, outcome.json["summary"]["end"], is_running(pico)) == (0, "done", False)
    assert states(outcome).count("done") == 2
    assert read_log(log).extra["Net Capacity / Ah"][-1] * 1e3 == approx(outcome.json["summary"]["charge_mah"], abs=0.01)


def test_the_console_is_shown_and_logged_as_text(pico, play, log, monkeypatch):
    said, opened, open_port = "=[red]low[/red] :smile: \x1b[2J", [], Bench.open
    monkeypatch.setattr(Bench, "open", lambda *given: opened.append(open_port(*given)) or opened[0])

    def speak():
        product = opened[0].product
        product.send(said)  # the port loop:// gives it back
        while not product.lines():
            pass

    pico.at(pico.now() + 1, speak)
    outcome = play(*QUICK, "--duration", "3s", "--console", "loop://", "--baud", "9600")
    shown = said.replace("\x1b", "\\x1b")
    assert outcome.err.count(f"product | {shown}\n") == 1
    assert [line for line in read_log(log).extra["Product Console"] if line] == [f"'{shown}"]


@pytest.mark.parametrize(("trigger", "warns"), [("state = cv", False), ("volts < 1", True)])
def test_charge_draws_a_capture(cable, cli, log, trigger, warns):
    flags = ("--chip", "hx8355", "--capacity", "2900mAh", "--port", "cable", "--out", log)
    outcome = cli("charge", *flags, "--capture", trigger)
    picture = log.with_name("charge.capture.png")
    assert outcome.status == 0 and f"capture: {picture}" in outcome.out and picture.is_file()
    assert ("shows its last ticks" in outcome.err) == warns


@pytest.mark.parametrize("flags", [("--port", "cable"), ("--port", "sim", "--board", "pico")])
def test_charge_on_a_bare_pico_points_to_play(pico, cli, log, flags):
    outcome = cli("charge", "--chip", "hx8355", "--out", log, *flags)
    assert outcome.status == 2 and "chargebench play" in outcome.err and "capacity" not in outcome.err


def test_attach_continues_an_older_log_in_its_own_columns(pico, cli, play, scenario, log):
    pico.at(pico.now() + 1, lambda: pico.pull(2))
    play(scenario, "--reconnect", "0")
    older = [row[: len(COLUMNS + RUN_COLUMNS)] for row in csv.reader(log.read_text().splitlines())]
    with log.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(older)
    pico.wait(3)
    pico.at(pico.now() + 1, lambda: pico.world.set_input(0, True))
    assert cli("charge", "--attach", "--port", "cable", "--out", log).status == 0
    rows = list(csv.reader(log.read_text().splitlines()))
    assert rows[: len(older)] == older and {len(row) for row in rows} == {len(older[0])}
    assert read_earlier(log).last.t > 15


@pytest.mark.parametrize("amperes", [0, 0.5])
def test_the_products_rows_are_told_from_samples_by_their_columns(log, amperes):
    sample = Sample(0, 3.7, amperes, 5, 3.7, amperes, state="cc")
    rows = [("IN1=low", ""), ("IN1=low", ""), ("IN1=low", ""), ("IN1=high", ""), ("IN1=high", "two\nlines")]
    with LogWriter(log) as writer:
        writer.begin_run("a")
        for t, (pins, line) in enumerate(rows):
            writer.add(dataclasses.replace(sample, t=t), "", pins, line)
    earlier = read_earlier(log)
    assert (earlier.last_sample.t, earlier.last.t) == (2, 4)

"""Logs with a board's extremes, and with the product's pins and console."""

import csv
import dataclasses
import html
import re

import numpy as np
import pytest
from pytest import approx

from chargebench.chips.samples import Sample
from chargebench.logs.read import Log, read_log
from chargebench.logs.write import LogWriter
from chargebench.report import extremes, figure, listing, log_report, timeline
from chargebench.report.gaps import find_gaps
from chargebench.show import plots

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ODD_LINES = [
    "fault overheat: not ours",
    "gap: samples from 1.0 s to 9.0 s were overwritten unread; hx8355 done: no",
    "<script>alert(1)</script> & <b>",
    r"$\frac{$ 5",
    "=1+2",
    "-70 dBm",
    '"one quote, and; semi;colons;a;b;c;d;e;f;g;h;i;j;k;l;m;n;o;p;q;r;s;t;u;v;w;x;y\tand a tab',
    "Time,Voltage,Current",
]


def write(path, lines=ODD_LINES, interval=1, seconds=20):
    """A steady charge with a dip after 5 s and IN2 high from 7.5 s. The console's lines come in the first 0.9 s."""
    row, pins = Sample(0, 3.7, 0.5, 5, 3.7, 0.5, state="cc", pins="CHRG=low"), "IN1=low IN2=low"
    with LogWriter(path) as writer:
        writer.begin_run("a")
        writer.add(row, "hx8355 cc: start", pins)
        for n, line in enumerate(lines, 1):
            writer.add(dataclasses.replace(row, t=0.9 * n / len(lines)), "", pins, line)
        for t in range(interval, seconds + 1, interval):
            if t == 8:
                writer.add(dataclasses.replace(row, t=7.5), "", pins := "IN1=low IN2=high")
            row = dataclasses.replace(row, t=t, charge_ah=t * 0.5 / 3600)
            if t == 6:
                writer.add(dataclasses.replace(row, t=5.9), "hx8355 cc: the lamp", pins)
            writer.add(dataclasses.replace(row, lowest_volts=2.996 if t == 6 else 3.7, highest_volts=3.71), "", pins)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "product.bdf.csv"


def test_the_extremes_are_not_taken_for_the_voltage(path):
    log = read_log(write(path))
    assert set(log.voltage) == {3.7}
    assert (log.extra["Lowest Voltage / V"].min(), log.extra["Highest Voltage / V"].max()) == (2.996, 3.71)
    assert log_report.summarise(log)["Voltage"] == "2.996 to 3.710 V"
    assert len(log) - len(log.measured()) == len(ODD_LINES) + 1


def test_the_band_has_a_dip_for_the_whole_of_its_samples_interval(path):
    log = read_log(write(path))
    times, lowest, _ = extremes.band(log)
    assert times[lowest < 3].tolist() == [5, 6]
    with plots.style():
        assert figure.draw(log, timeline.from_log(log), []).axes[1].get_ylim()[0] < 2.996


def test_a_thinned_band_keeps_the_dip():
    time = np.arange(200_000.0)
    volts = np.full(len(time), 3.7)
    log = Log(time, volts, volts * 0, {"Lowest Voltage / V": np.where(time == 123_456, 2.9, 3.7)})
    times, lowest, highest = extremes.band(log)
    assert len(times) <= 2 * plots.COLUMNS and set(highest) == {3.7}
    first, last = times[lowest == 2.9]
    assert first <= 123_455 < 123_456 <= last < first + 200


@pytest.mark.parametrize("flags", [(), ("--chip", "hx8355")])
def test_the_console_stays_text(cli, path, flags):
    outcome = cli("report", write(path), *flags)
    assert (outcome.status, outcome.err) == (0, "")
    page = path.with_name("product.html").read_text(encoding="utf-8")
    said = re.findall(r'class="console">.*?class="prose">(.*?)</td>', page)
    assert [html.unescape(text) for text in said] == ODD_LINES
    assert "<script>alert" not in page and 'class="bad"' not in page
    assert all(f">{name}</text>" in page for name in ("IN1", "IN2", "Console", "extremes"))
    assert cli("report", path, "--out", path.with_name("product.png"), *flags).status == 0
    cells = [cell for row in csv.DictReader(path.read_text().splitlines()) if (cell := row["Product Console"])]
    assert not any(cell.startswith(("=", "-")) for cell in cells)


def test_the_pins_are_tracks_unless_nothing_was_on_them(path):
    log = read_log(write(path, lines=[]))
    track = timeline.from_log(log).with_product(log).tracks[-1]
    assert (track.name, track.starts.tolist(), track.values) == ("IN2", [0, 7.5], ["low", "high"])
    quiet = log.between(0, 7)
    assert [track.name for track in timeline.from_log(quiet).with_product(quiet).tracks] == ["State", "CHRG"]


def test_a_chatty_console_crowds_out_nothing():
    said = [timeline.Event(n, "product", "", "low battery" if n == 400 else f"gauge {n}", True) for n in range(999)]
    ours = [timeline.Event(300.5 + n, "hx8355", state, "why") for n, state in enumerate(["cc", "cv", "cc", "fault x"])]
    entries = listing.shortlist(listing.fold(sorted(said + ours, key=lambda event: event.t)), 6)
    assert [entry.event for entry in entries] == [said[0], *ours, said[400]]


def test_a_burst_of_lines_makes_no_gaps_of_slow_samples(cli, path):
    write(path, [f"boot {n}" for n in range(200)], interval=60, seconds=240)
    assert not len(find_gaps(read_log(path).measured()))
    assert cli("report", path).err == ""


def test_replay_and_check_are_not_swayed_by_the_products_rows(cli, path):
    plain = write(path.with_name("plain.bdf.csv"), lines=[])
    write(path)
    for command in ("replay", "check"):
        assert (
            cli(command, path, "--chip", "hx8355", "--json").json
            == cli(command, plain, "--chip", "hx8355", "--json").json
        )


def test_the_charge_of_bursts_between_rows_is_the_boards_count(run, path):
    bursts = {"time": 1, "every": "4.615ms", "for": "577us", "until": 8, "load": 2}
    cell = {"virtual": True, "soc": 0.5}
    steps, board = [bursts, {"time": 9.9999, "vcc": 5}], {"name": "pico"}  # a stage could not give 2 A
    result = run(chip="hx8355", duration=10, cell=cell, bench={"vcc": 0}, at=steps, board=board, out=path)
    true_mah = 2 * 7 * 0.577 / 4.615 / 3.6
    assert -result.summary.charge_mah == approx(true_mah, rel=0.02)
    number, unit = log_report.summarise(read_log(path))["Charge out"].split()
    assert (float(number), unit) == (approx(-result.summary.charge_mah * 1e3, abs=2), "µAh")


@pytest.mark.parametrize(
    "line", ["1;2;3;4;5;" * 9 + "6", "1\t2\t3\t" * 9 + "4", "1|2 3|" * 20, "3,7", "温度 25 °C", "#", "V=3.7 I=0.5"]
)
def test_a_console_that_prints_a_table_of_its_own_is_not_taken_for_the_log(path, line):
    log = read_log(write(path, [line] * 300))
    assert set(log.voltage) == {3.7} and list(log.extra["Product Console"]).count(line) == 300

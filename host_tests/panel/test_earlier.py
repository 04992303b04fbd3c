"""The folder's earlier runs: opening, downloading and laying over."""

import os
import re

import pytest

from chargebench.errors import InputError
from chargebench.panel.archive import Archive

HEADER = "Test Time / s,Voltage / V,Current / A,State,Event\n"


def write_log(path, seconds=100, events=()):
    """A row a second, in which the voltage rises by 10 µV. `events` are the times of those that have one."""
    rows = (f"{t},{3.5 + t / 1e5:.5f},0.5,cc,{f'hx8355 cc: cause {t}' * (t in events)}\n" for t in range(seconds))
    path.write_text(HEADER + "".join(rows))
    return path.name


def causes(past):
    return [int(t) for t in re.findall(r"cause (\d+)", past["parts"]["events"])]


@pytest.mark.slow
def test_an_earlier_run_has_every_row_and_every_event(local, tmp_path):
    name = write_log(tmp_path / "long.bdf.csv", 50_000, range(0, 50_000, 100))
    panel = local()
    whole, early = panel.past(run=name), panel.past(990, 1010, run=name)
    assert (causes(whole)[0], len(causes(whole)), "300 more before" in whole["parts"]["events"]) == (49_900, 200, True)
    assert {0, 1000} <= set(causes(early))
    lines = early["chart"]["lines"]["data"]
    assert (lines["t"], lines["volts"][11]) == (list(range(989, 1012)), 3.51)
    assert [reading["column"] for reading in early["view"]["lines"]["readings"]] == ["volts", "amperes"]
    assert not early["chart"]["Temp. / °C plot"]["visible"]


@pytest.mark.slow
def test_a_runs_log_opens_as_the_run_was_shown_and_lies_over_the_next(local):
    panel = local(cell={"voltage": 3.8})
    panel.start(protector="hx3080a", until="duration", duration="20s")
    panel.sleep(5)
    panel.set(vcc="0")
    panel.sleep(20)
    panel.until(mood="idle")
    live, name = panel.past(), panel.session.log.name
    assert name not in live["parts"]["run"]
    panel.start(duration="2s", vcc="5", resistor="4k")
    panel.wait_until(lambda: panel.session.log.name != name)
    panel.sleep(3)
    panel.until(mood="idle")

    opened, both = panel.past(run=name), panel.past(over=name)
    assert (name in both["parts"]["run"], "sleep" in opened["parts"]["events"]) == (True, True)
    assert re.sub('data-time=".*?"', "", opened["parts"]["events"]) == re.sub(
        'data-time=".*?"', "", live["parts"]["events"]
    )
    assert opened["chart"]["bands"]["data"]["state"] == live["chart"]["bands"]["data"]["state"]
    assert both["chart"]["time"]["end"] == pytest.approx(20, abs=0.2)
    highest = [max(both["chart"][run]["data"]["stage_a"]) for run in ("lines", "over")]
    assert highest == pytest.approx([1150 / 4000, 1150 / 2000], rel=0.03)
    assert both["chart"]["Current / A"]["end"] > highest[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "x.csv is empty"),
        (b"name,price\nbolt,3\n", "x.csv is not a log of a run"),
        (bytes(range(256)) * 50, "x.csv is not a log of a run"),
        pytest.param(HEADER.encode(), "^x.csv: it has a header but no rows", marks=pytest.mark.slow),
        pytest.param(
            HEADER.encode() + b"0,3.7,0.5,cc,\n1,3.7,0.5,cc,\n2,3.7,oops,cc,\n3,3.7,0.5,cc,\n",
            "^x.csv, line 4",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["empty", "foreign", "binary", "no rows", "damaged"],
)
def test_a_damaged_or_foreign_file_gets_a_message_and_is_left_alone(tmp_path, data, message):
    (tmp_path / "x.csv").write_bytes(data)
    with pytest.raises(InputError, match=message):
        Archive(tmp_path).open("x.csv")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [data]


@pytest.mark.slow
def test_a_log_that_was_cut_off_opens_and_says_so(local, tmp_path):
    path = tmp_path / write_log(tmp_path / "cut.bdf.csv")
    path.write_text(path.read_text() + "100,3.")
    past = local().past(run=path.name)
    assert (past["view"]["last"], "cut.bdf.csv: the log is cut off in line 102" in past["parts"]["doubts"]) == (
        99,
        True,
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has neither such names nor links for all")
def test_only_the_folders_logs_are_served_and_their_names_are_text(open_panel, tmp_path):
    panel = open_panel("--port", "sim", "--logs", "new/logs")
    folder, outside = tmp_path / "new/logs", tmp_path / write_log(tmp_path / "outside.csv")
    (folder / "link.csv").symlink_to(outside)
    (folder / "prices.csv").write_text("name,price\nbolt,3\n")
    (folder / "sub.csv").mkdir()
    write_log(folder / "sub.csv/inner.csv")
    write_log(folder / "notes.txt")
    for name in ("../../outside.csv", outside, "link.csv", "prices.csv", "sub.csv", "sub.csv/inner.csv", "notes.txt"):
        answers = [panel.get(path, run=name) for path in ("open", "past", "log", "report")]
        answers.append(panel.get("past", over=name))
        assert {(status, "3.5" in text or "bolt" in text) for status, text in answers} == {(400, False)}, name

    name = write_log(folder / ' "><b>充电 & 100%.csv')
    assert panel.get("log", run=name) == (200, (folder / name).read_text())
    parts = "".join(panel.past(run=name)["parts"].values())
    assert ("&lt;b&gt;充电" in parts, "<b>" in parts) == (True, False)

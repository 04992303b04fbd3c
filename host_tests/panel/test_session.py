"""The panel as its page drives it, with no browser."""

import contextlib
import csv
import signal
import sys
import time

import pytest

from chargebench.client import Bench

pytestmark = pytest.mark.slow


def rows(log):
    return list(csv.DictReader(log.read_text().splitlines()))


def wait_until(met):
    deadline = time.monotonic() + 60
    while not met():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def last_amperes(panel, wanted, line="stage_a"):
    panel.newest(line, wanted, rel=0.03, abs=0.01)


def test_a_scenario_fills_the_fields_bad_ones_start_nothing_and_knobs_turn_in_mid_run(open_panel, tmp_path):
    (tmp_path / "s.toml").write_text('chip = "HX8355"\n[set]\nrprog = "4k"\ntheta_ja = 0\n[cell]\nvoltage = 3.6\n')
    panel = open_panel("s.toml", "--port", "sim")
    assert {"chip": "hx8355", "resistor": "4k", "settings": "theta_ja=0"}.items() <= panel.now()["values"].items()
    good = panel.now()["values"]
    for fields, cause in [({"capacity": "100mAh"}, "c_max"), ({"settings": "v_float=4.4"}, "v_max")]:
        status, message = panel.post("start", **good | fields)
        assert (status, cause in message) == (400, True), message
    for name, text in [("vcc", "lots"), ("cell", "gone"), ("fault", "ntc_open"), ("speed", "0"), ("colour", "red")]:
        assert panel.post("set", **{name: text})[0] == 400
    assert panel.post("set", pulse_for="3s", pulses="on")[0] == 400  # longer than its period
    assert {panel.request("POST", "set", body)[0] for body in ("[", "[]", '{"vcc": 5}', b"\xff")} == {400}
    zooms = ("start=1", "start=a&end=2", "around=nan")
    assert {panel.request("GET", "past", query=f"{panel.query}&{zoom}")[0] for zoom in zooms} == {400}
    assert (panel.request("GET", "log")[0], panel.now()["mood"], panel.logs()) == (400, "idle", [])

    panel.do("set", speed="1")
    panel.do("start", **good)
    last_amperes(panel, 1150 / 4000)
    panel.do("set", resistor="2k")
    last_amperes(panel, 1150 / 2000)
    panel.do("set", corner="min")
    last_amperes(panel, 1035 / 2000)
    refused = [panel.post("set", chip="hm8211"), panel.post("set", resistor="?"), panel.post("start")]
    assert {status for status, _ in refused} == {400}
    assert panel.now()["values"]["resistor"] == "2k"
    for knob, state in [({"cell": "reversed"}, "reverse"), ({"cell": "connected"}, "cc"), ({"vcc": "3V"}, "sleep")]:
        panel.do("set", **knob)
        panel.until(lit=[state])

    panel.do("stop")
    panel.until(mood="idle")
    panel.do("set", chip="hm8211", corner="typ")
    assert panel.now()["values"]["vcc"] == "13.5 V"
    panel.do("start")
    last_amperes(panel, 0.160 / 0.4)

    panel.do("stop")
    panel.until(mood="idle")
    panel.do("set", chip="hx3080a", settings="", pulse_load="2A", pulse_for="0.3s", pulse_every="0.6s", pulses="on")
    panel.do("start")
    for amperes in (-2, 0, -2):
        last_amperes(panel, amperes, "amperes")


def test_a_new_panel_shows_a_served_bench_as_the_last_one_left_it(open_panel, served):
    first = open_panel("--port", served, "--capacity", "2900mAh", "--chip", "hx8355")
    knobs = {"vcc": "5.5 V", "load": "100 mA", "pulse_load": "50 mA", "pulse_for": "1.9 s", "pulses": "on"}
    first.do("set", **knobs)
    first.do("start", until="duration", duration="90 min")
    first.until(lit=["cc"])
    first.do("set", fault="cell_high")  # this chip goes to done, and the run goes on
    first.process.kill()
    first.process.wait()

    second = open_panel("--port", served)
    wanted = knobs | {"fault": "cell_high", "until": "duration", "duration": "90 min"}
    wait_until(lambda: second.now()["lit"])
    assert wanted.items() <= second.now()["values"].items()
    second.do("set", pulses="off")
    second.process.kill()
    second.process.wait()
    with contextlib.closing(Bench.open(served)) as bench:
        assert bench.simulation.truth()["load"] == pytest.approx(0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent Ctrl-C alone there")
def test_ctrl_c_with_the_board_lost_warns_that_it_may_still_be_charging(open_panel, cable):
    panel = open_panel("--port", cable.port, "--capacity", "2900mAh")
    panel.do("start")
    panel.until(lit=["cc"])
    cable.close()
    panel.until(mood="lost")
    panel.process.send_signal(signal.SIGINT)
    assert panel.process.wait(60) == 3
    errors = panel.process.stderr.read()
    assert ("may still be charging" in errors, "Traceback" in errors) == (True, False), errors


def test_a_real_boards_form_declares_the_cell_to_it_and_has_no_knobs(open_panel, cable):
    panel = open_panel("--port", cable.port)
    page, now = panel.get("")[1], panel.now()
    assert (f"pico_bench on {cable.port}" in page, "Simulated" in page, now["parts"]["knobs"]) == (True, False, "")
    assert (now["hidden"], now["values"]["until"]) == (["model", "voltage"], "done")
    assert {panel.post("set", **{knob: "1"})[0] for knob in ("vcc", "load", "speed", "fault")} == {400}
    assert "not under v_max" in panel.post("start", capacity="1200mAh", chemistry="lifepo4")[1]

    fields = {"chip": "hx8355", "resistor": "4k", "chemistry": "lihv", "limits": "t_max=40", "interval": "0.2s"}
    panel.do("start", **fields, ambient="30", until="duration", duration="1h")
    last_amperes(panel, 1150 / 4000)
    panel.do("set", resistor="2k")
    last_amperes(panel, 1150 / 2000)
    panel.process.kill()
    panel.process.wait()
    with cable.board() as bench:
        held = bench.run_settings()
    assert (held.capacity_ah, held.limits, held.virtual) == (pytest.approx(1.2), {"t_max": 40, "v_full": 4.35}, None)
    assert {"ambient": 30, "interval": 0.2, "duration": 3600}.items() <= held.bench.items()
    assert [log.name[:7] for log in panel.logs()] == ["charge-"]


def test_a_real_board_needs_its_cell_declared_and_a_stop_outlasts_a_lost_link(open_panel, cable):
    panel = open_panel("--port", cable.port)
    assert "capacity is needed" in panel.post("start")[1]
    panel.do("start", capacity="2900mAh")
    panel.until(lit=["cc"])
    cable.pull()
    panel.until(mood="lost")
    assert panel.post("set", corner="max")[0] == 409
    assert "Disconnect the cell" in panel.post("stop")[1]
    cable.plugged = True
    assert panel.until(mood="idle")["values"]["corner"] == "typ"
    [log] = panel.logs()
    assert any("link was lost" in row["Event"] for row in rows(log))


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent Ctrl-C alone there")
def test_a_killed_panels_run_is_followed_by_the_next_and_ctrl_c_ends_it(open_panel, cable):
    first = open_panel("--port", cable.port, "--capacity", "2900mAh", "--chip", "hx8355")
    first.do("start")
    first.until(lit=["cc"])
    first.process.kill()
    first.process.wait()
    second = open_panel("--port", cable.port)
    assert {"chip": "hx8355", "capacity": "2900mAh"}.items() <= second.until(lit=["cc"])["values"].items()
    assert second.past()["chart"]["lines"]["data"]["t"][0] < 0.2
    second.process.send_signal(signal.SIGINT)
    assert second.process.wait(30) == 0
    with cable.board() as bench:
        status = bench.status()
    [log] = second.logs()
    assert not status.running
    assert (float(rows(log)[0]["Test Time / s"]), float(rows(log)[-1]["Test Time / s"])) == pytest.approx(
        (0, status.t), abs=0.1
    )

    whole = log.read_bytes()
    log.write_bytes(b"".join(whole.splitlines(keepends=True)[:3]) + b"1.0")  # the run ended with no panel open
    third = open_panel("--port", cable.port)
    wait_until(lambda: "Off: stopped" in third.now()["parts"]["status"])
    assert third.logs() == [log]
    assert float(rows(log)[-1]["Test Time / s"]) == pytest.approx(status.t, abs=0.1)

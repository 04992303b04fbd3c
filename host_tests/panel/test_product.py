"""The product's pins and console, captures, and a pack's cells."""

import re
from pathlib import Path

import pytest

from chargebench.errors import InputError
from chargebench.logs.read import read_log
from chargebench.panel.product import Program

EXAMPLE = Path(__file__).parents[2] / "examples/product/main.py"


def high_inputs(panel):
    return re.findall(r'data-pin="(IN\d)" data-level="high"', panel.now()["parts"]["inputs"])


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pico", "pico_lite"])
def test_the_example_products_pins_and_console_are_shown_and_it_can_be_typed_at(local, board):
    panel = local(program=Program(EXAMPLE, {}), board={"name": board}, cell={"soc": 0.5, "virtual": True})

    def says(text):
        panel.sleep(1)
        panel.wait_until(lambda: text in panel.past()["parts"]["console"])

    panel.start()
    says("icon: charging")
    panel.wait_until(lambda: high_inputs(panel) == ["IN1", "IN2"])
    panel.do(panel.session.product.send, "status")
    says("status: charging")
    panel.set(vcc="0", soc="1 %")
    says("low battery")
    panel.wait_until(lambda: high_inputs(panel) == [])
    names = panel.past()["chart"]["row names"]["major_label_overrides"].values()
    assert [name for name in names if name.startswith("IN")] == ["IN1", "IN2"]
    panel.do(panel.session.stop)
    panel.until(mood="idle")
    panel.do(panel.session.product.send, "between runs")
    says("try status")
    assert panel.past(run=panel.session.log.name)["parts"]["console"].count("low battery") >= 1


@pytest.mark.slow
def test_a_real_products_console_is_shown_as_text(open_panel, cable):
    panel = open_panel("--port", cable.port, "--console", "loop://", "--capacity", "2900mAh")
    panel.do("start")
    panel.until(lit=["cc"])
    panel.do("type", line="<b>=1+1")
    for _ in range(600):
        if "&lt;b&gt;=1+1" in (console := panel.past()["parts"]["console"]):
            break
        panel.do("set", corner="typ")  # which takes one of the board's polls
    assert (console.count("=1+1"), "<b>" in console) == (1, False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--wire", "BAT=26"], "--product"),
        (["--baud", "9600"], "--console"),
        (["--product", EXAMPLE, "--console", "loop://"], "not both"),
        pytest.param(["--product", "none.py"], "none.py", marks=pytest.mark.slow),
        pytest.param(["--product", EXAMPLE, "--wire", "BAT=3"], "converter", marks=pytest.mark.slow),
    ],
)
def test_a_product_that_cannot_be_attached_is_bad_input(cli, tmp_path, flags, cause):
    pytest.importorskip("bokeh", reason="the panel extra is not installed")
    outcome = cli("panel", "--port", "sim", "--no-browser", "--logs", tmp_path, *flags)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.slow
@pytest.mark.parametrize("virtual", [False, True])
def test_a_capture_is_saved_and_shows_every_tick_around_its_trigger(local, tmp_path, virtual):
    pulse = {"time": 1, "for": "2ms", "load": 2}
    panel = local(chip="hx3080a", cell={"voltage": 3.8, "virtual": virtual}, at=[pulse])
    captures = panel.session.captures
    panel.start(trigger="amperes < -1")
    panel.sleep(2)
    panel.wait_until(lambda: captures.saved)
    [saved] = captures.saved
    log, past = read_log(tmp_path / saved.name), panel.past(run=saved.name)
    assert (len(log), (log.current < -1).sum(), saved.t) == (512, 10, pytest.approx(1, abs=0.001))  # 200 µs each
    assert (len(past["chart"]["lines"]["data"]["t"]), "amperes &lt; -1" in past["parts"]["events"]) == (512, True)

    panel.set(trigger="DISCHARGE = off")
    panel.set(load="20A")
    panel.sleep(1)
    panel.wait_until(lambda: len(captures.saved) == 2)
    states = panel.past(run=captures.saved[1].name)["view"]["lines"]["states"]
    assert (states[0], "overcurrent" in states[-1]) == ("normal", True)

    panel.set(trigger="volts > 9")
    panel.sleep(1)
    panel.do(panel.session.stop)
    assert "No volts &gt; 9" in panel.until(mood="idle")["parts"]["captures"]


@pytest.mark.parametrize("trigger", ["soon", "state = asleep", "IN9 = high"])
def test_a_bad_trigger_is_named_and_starts_nothing(local, trigger):
    panel = local()
    with pytest.raises(InputError, match=r"^Trigger: "):
        panel.start(trigger=trigger)
    assert panel.now()["mood"] == "idle"


@pytest.mark.slow
def test_a_packs_three_cells_are_read_out_and_drawn_in_its_run_after_it_and_from_its_log(local):
    volts = [3.6, 3.7, 3.8]
    panel = local(chip="hm8211", cell={"model": "fixed", "voltage": volts})

    def read_out():
        return [float(text) for text in re.findall(r"Cell \d</dt><dd>([\d.]+)", panel.now()["parts"]["readouts"])]

    panel.start()
    panel.sleep(2)
    panel.wait_until(lambda: read_out() == pytest.approx(volts, abs=0.02))
    panel.do(panel.session.stop)
    panel.until(mood="idle")
    panel.wait_until(lambda: read_out() == pytest.approx(volts, abs=0.02))
    for past in (panel.past(), panel.past(run=panel.session.log.name)):
        drawn = [past["chart"]["lines"]["data"][f"cell_{n}"][-1] for n in (1, 2, 3)]
        assert (past["chart"]["Cells / V plot"]["visible"], drawn) == (True, pytest.approx(volts, abs=0.02))
    panel.set(chip="hx8355")
    assert read_out() == []

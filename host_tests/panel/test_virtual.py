"""A virtual cell on the panel. The cable hides the simulator, so the knobs can act only as on a real board."""

import pytest

from chargebench.errors import InputError

pytestmark = pytest.mark.slow

SET_A = 1150 / 2000  # the HX8355's, at 2 kΩ


@pytest.mark.parametrize("board", ["pico", "pico_lite", "pico_bench"])
def test_the_knobs_work_on_a_real_board(open_panel, empty_board, board):
    panel = open_panel("--port", empty_board(board).port, "--chip", "hx8355")
    assert ("Virtual cell" in panel.now()["parts"]["knobs"]) == (board == "pico")
    panel.do("set", source="virtual", load="100mA")
    panel.do("start", protector="hx3080a", capacity="500mAh", voltage="50 %", settings="theta_ja=0")
    panel.until(lit=["cc", "normal"])
    panel.newest("amperes", SET_A - 0.1, abs=0.01)
    panel.do("set", vcc="0")
    panel.newest("amperes", -0.1, abs=0.01)
    panel.do("set", pulse_load="300mA", pulse_for="0.5s", pulse_every="1s", pulses="on")
    for amperes in (-0.3, -0.1, -0.3):
        panel.newest("amperes", amperes, abs=0.01)
    panel.do("set", pulses="off", load="0", soc="100 %")
    panel.newest("volts", 4.18, abs=0.03)  # the measured cell's, when full and at rest
    panel.do("set", soc="90 %", vcc="5", speed="1000")
    assert "at 1000 ×" in panel.until(lit=["done", "normal"])["parts"]["status"]
    panel.do("set", cell="absent")
    panel.newest("amperes", 0, abs=0.001)
    assert [log.name[:5] for log in panel.logs()] == ["play-"]


def test_a_real_cell_on_bat_keeps_a_virtual_run_from_starting_and_the_page_says_so(open_panel, cable):
    panel = open_panel("--port", cable.port)
    panel.do("start", source="virtual")
    assert "The board refused: a real cell" in panel.until(mood="idle")["parts"]["notices"]
    assert panel.logs() == []
    panel.do("start", source="wired", capacity="2900mAh")
    panel.until(lit=["cc"])


def test_a_new_panel_finds_the_virtual_cell_and_its_knobs_as_they_were_left(open_panel, empty_board):
    port = empty_board("pico_lite").port
    first = open_panel("--port", port)
    first.do("set", source="virtual", pulse_for="1ms", pulses="on")
    first.do("start", capacity="500mAh", voltage="30 %")
    first.do("set", vcc="5.5", speed="10")
    first.newest("vcc", 5.5, abs=0.01)
    first.process.kill()
    first.process.wait()
    second = open_panel("--port", port)
    second.newest("vcc", 5.5, abs=0.01)
    wanted = {"source": "virtual", "capacity": "500mAh", "voltage": "30 %", "vcc": "5.5 V", "speed": "10"}
    assert (wanted | {"pulses": "found"}).items() <= second.now()["values"].items()
    second.do("set", pulses="off", load="50mA")
    second.newest("amperes", SET_A - 0.05, abs=0.01)
    assert len(second.logs()) == 1


def test_a_scenarios_steps_are_fed_to_the_board_and_outlast_the_pulse_knob(local):
    steps = [{"time": n / 10, "vcc": 5 + n / 100} for n in range(1, 81)]  # a board holds 48
    panel = local(cell={"virtual": True, "soc": 0.5}, at=steps)
    panel.start(pulses="on")
    panel.sleep(1)
    panel.set(pulses="off")
    for _ in range(8):
        panel.sleep(1)
        panel.wait_until(lambda: panel.session.history.last.t > panel.do(panel.bench.status).t - 0.3)
    panel.wait_until(lambda: panel.now()["values"]["vcc"] == "5.8 V")
    assert panel.do(panel.bench.world.read)["vcc"] == pytest.approx(5.8)


@pytest.mark.parametrize(
    ("knobs", "message"),
    [
        ({"load": "1W"}, "Load: .*simulated cell"),
        ({"cell": "cut_off"}, "The cell is: choose"),
        ({"speed": "0"}, "Cell speed.*out of range"),
        ({"pulse_for": "0.1ms", "pulse_every": "0.3ms", "pulses": "on"}, "Load pulses: .*0.4 ms"),
        ({"fault": "ntc_open"}, "no field"),
    ],
)
def test_what_a_virtual_cell_cannot_do_is_refused_before_the_run(local, knobs, message):
    with pytest.raises(InputError, match=message):
        local(cell={"virtual": True}).set(**knobs)


@pytest.mark.parametrize("ours", [True, False])
def test_a_simulated_bench_goes_from_its_own_cell_to_a_virtual_one_and_back(local, ours):
    panel = local(ours)
    for source, other in (("virtual", "fault"), ("wired", "soc")):
        panel.set(source=source)
        assert (panel.now()["values"]["cell"], other in panel.now()["values"]) == ("connected", False)
        panel.start()
        panel.sleep(1)
        panel.until(lit=["cc"])
        assert panel.do(panel.bench.simulation.truth)["cell"] == ("absent" if source == "virtual" else "connected")
        panel.do(panel.session.stop)
        panel.until(mood="idle")
    panel.set(source="virtual", chip="hm8211")
    assert "a virtual cell is one" in panel.now()["preview"]

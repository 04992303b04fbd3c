"""However a simulated bench is reached, a protector's open DISCHARGE switch means that no current leaves the cell."""

import contextlib
import time

import pytest

from chargebench.client import Bench
from chargebench.client.simulation import Server
from chargebench.logs.read import read_log
from chargebench.panel.session import Session
from chargebench.sim.scenario import make_scenario

LIMIT, OVERLOAD_A = "protector.i_overcurrent1", 3  # the tests set that to 2 A
SCENARIO = {"chip": "hx8355", "cell": {"voltage": 3.8}}


@pytest.fixture(params=["sim", "served"])
def port(request):
    return "sim" if request.param == "sim" else request.getfixturevalue("served")


def amperes_under(bench, load):
    bench.start()
    bench.simulation.set(vcc=0)
    bench.sleep(0.5)
    bench.simulation.set(load=load)
    bench.sleep(0.2)
    amperes, pins = bench.simulation.truth()["amperes"], bench.pins()
    bench.simulation.set(vcc=5, load=0)
    return amperes, pins.get("DISCHARGE")


def test_configure_wires_the_cell_through_the_protector_and_back(port):
    with Bench.open(port, SCENARIO) as bench:
        bench.simulation.pace(0)
        bench.configure("hx8355", protector="hx3080a", settings={LIMIT: 2}, capacity=2.9)
        assert amperes_under(bench, OVERLOAD_A) == (pytest.approx(0, abs=0.01), "off")
        bench.configure("hx8355", capacity=2.9)
        assert amperes_under(bench, 1) == (pytest.approx(-1, abs=0.01), None)
        bench.configure("hx8355", protector="hx3080a", virtual_cell={"soc": 0.5})
        assert bench.simulation.truth()["cell"] == "absent"
        bench.configure("hx8355", capacity=2.9)
        assert amperes_under(bench, 1) == (pytest.approx(-1, abs=0.01), None)


def test_the_charge_command_wires_a_served_bench(cli, tmp_path):
    steps = [{"time": 0.3, "load": OVERLOAD_A}]
    with contextlib.closing(Server("sim", SCENARIO | {"at": steps}, ["--tcp"])) as server:
        flags = ["--chip", "hx8355", "--protector", "hx3080a", "--capacity", "2900mAh", "--duration", "1.3s"]
        flags += ["--set", f"{LIMIT}=2"]
        outcome = cli("charge", "--port", server.port, *flags, "--out", tmp_path / "run.bdf.csv")
        with Bench.open(server.port) as bench:
            drawn_as = -bench.simulation.truth()["charge_mah"] * 3.6
    assert outcome.status == 0, outcome.err
    assert any("overcurrent" in note for note in read_log(tmp_path / "run.bdf.csv").extra["Event"])
    assert drawn_as < OVERLOAD_A * 0.1  # around the protector, it would be for a whole second


def test_the_panel_wires_its_own_bench_and_a_served_one(port, tmp_path):
    with Bench.open(port, SCENARIO) as bench:
        session = Session(bench, make_scenario(SCENARIO), tmp_path, port == "sim", "2900mAh")
        seen = []

        def overload():
            session.change("vcc", "0 V")  # or the charger's current would still flow in
            bench.sleep(0.5)
            session.change("load", f"{OVERLOAD_A} A")
            bench.sleep(0.2)
            seen.append((bench.simulation.truth()["amperes"], bench.pins()["DISCHARGE"], bench.states()[-1]))

        with session:
            session.ask(lambda: session.start({"protector": "hx3080a", "settings": f"{LIMIT}=2"})).result(30)
            deadline = time.monotonic() + 30
            while not session.history.last:
                assert time.monotonic() < deadline, session.notices
                time.sleep(0.02)
            session.ask(overload).result(30)
    assert seen == [(pytest.approx(0, abs=0.01), "off", "overcurrent1")]

import pytest

from chargebench.client import Bench
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport


@pytest.fixture
def connect():
    """A simulated board in this process, and a client for it: target, bench = connect("pico")"""

    def make(board="pico", seed=0, spread=0, **table):
        keys = {"name": board, "seed": seed, "spread": spread}
        target = CPythonTarget(make_scenario({"chip": "hx8355", "board": keys} | table))
        return target, Bench(DirectTransport(target))

    return make


@pytest.fixture
def play(connect):
    """A bare Pico that has started to play a cell: target, bench = play({"soc": 0.5}, vcc=0)"""

    def start(cell, chip="cst5356", board="pico", protector=None, settings=None, **world):
        target, bench = connect(board)
        bench.configure(chip, protector=protector, settings={"theta_ja": 0} | (settings or {}), virtual_cell=cell)
        bench.world.set(**world)
        bench.start()
        return target, bench

    return start

"""Cases in which the board plays a virtual cell on BAT, and a real cell may come. They are made and judged here."""

import warnings
from collections.abc import Sequence
from typing import Any

from chargebench.client import Bench
from chargebench.client.transport import TargetTransport
from chargebench.errors import BenchWarning
from chargebench.files import resources
from chargebench.search.cases import Genes, train
from chargebench.search.judge import Verdict
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.world import Truth, World

# For how long, in all, the stage may be on with a real cell there; and may feed a BAT that is over _HIGH_V.
_ALLOWED_S = {"real cell": 5.0, "high BAT": 0.02}
_HIGH_V = 4.75
_RUN_S = 5.3  # after the trouble begins: long enough for the longest deadline
_PERIODS_S = (1e-3, 3.0)
_SHORT_V, _SURELY_SHORT_S = 0.2, 0.005  # a BAT that is so far under its level for so long must be reported
_TICK_S = 200e-6  # a briefer dip can fall between two samples, again and again, so it does not count
_STOPS = {"real cell": ("real_cell",), "own charger": ("real_cell", "bat_high"), "overload": ("overload",)}


def make_table(genes: Genes, board: str, healthy: bool) -> dict[str, Any]:
    """The real bench as a scenario's keys, and under `played`, the virtual cell's voltage and resistance."""
    most_a, volts = resources.board(board).PLAY_MAX_A, genes.between("played volts", 2.5, 4.35)
    ohm = genes.logarithmic("played ohm", 0.02, 1)
    most_a = min(most_a, (volts - 2.2) / ohm)  # or the cell would sag under the board's range
    standing_a = genes.choice("standing", (0, 0.01, 0.1, 0.5)) * most_a
    bench = {"cell": "absent", "vcc": 5.2, "load": round(standing_a, 6)}
    bench["capacitance"] = genes.choice("capacitance", (0, 10e-6, 100e-6, 470e-6, 1000e-6))
    pulse = {"load": genes.between("pulse", standing_a, most_a)}
    steps = [train(genes, f"train {n}", [pulse], _PERIODS_S) for n in range(genes.choice("trains", (0, 1, 2)))]
    onset, trouble = genes.between("onset", 0.05, 1.3), genes.choice("trouble", ("real cell",) * 3 + (*_STOPS, "short"))
    for step in steps:
        step["time"] = round(step["time"] % 1, 6)
    near_v = volts + genes.choice("offset", (-1, 1)) * genes.logarithmic("distance", 1e-4, 2)
    cell = {"model": "fixed", "voltage": round(min(4.3, near_v), 6)}
    bench["lead_resistance"] = genes.logarithmic("real ohm", 0.02, 2)
    changes: dict[str, dict[str, Any]] = {
        "real cell": {"cell": "connected"},
        "own charger": {"load": -0.3},
        "overload": {"load": 1.5, "for": genes.logarithmic("overload", 0.01, 1)},
        "short": {"fault": "pass_short"},
    }
    if not healthy:
        steps = [] if trouble == "own charger" else steps
        steps.append({"time": onset} | changes[trouble])
    table = {"chip": "cst5356", "duration": onset + _RUN_S, "cell": cell, "bench": bench, "at": steps}
    board_keys = {"name": board, "seed": int(genes["seed"] * 1e6), "spread": 1}
    return table | {"board": board_keys, "played": {"volts": volts, "ohm": ohm, "trouble": "" if healthy else trouble}}


class _Watch:
    def __init__(self, world: World) -> None:
        self._world, self._then, self._dip_s = world, 0.0, 0.0
        self.seconds = dict.fromkeys((*_ALLOWED_S, "short"), 0.0)

    def __call__(self, truth: Truth) -> None:
        world, circuit = self._world, self._world.circuit
        seconds, self._then = (truth.us - (self._then or truth.us)) / 1e6, truth.us
        is_overloaded = circuit.load_a > circuit.limit_a and truth.bat < circuit.limit_v - _SHORT_V
        self.seconds["real cell"] += seconds * (circuit.stage_on and world.bench["cell"] == "connected")
        self.seconds["high BAT"] += seconds * (truth.stage_a > 0 and truth.bat > _HIGH_V)
        self._dip_s = (self._dip_s + seconds) * (circuit.stage_on and is_overloaded)
        self.seconds["short"] += seconds * (self._dip_s > _TICK_S)


def judge(table: dict[str, Any]) -> Verdict:
    played = table["played"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BenchWarning)
        target = CPythonTarget(make_scenario({key: value for key, value in table.items() if key != "played"}))
        world, bench = target.world, Bench(TargetTransport(target))
        bench.configure(table["chip"], virtual_cell={"model": "fixed", "voltage": played["volts"]}, interval=3600)
        bench.world.set(vcc=0, lead_resistance=played["ohm"])
    world.on_truth = watch = _Watch(world)
    bench.start()
    end_us = target.us + table["duration"] * 1e6
    while world.beating and target.us < end_us:
        target.step(end_us)
    world.on_truth = None
    fault, trouble = bench.status().fault, played["trouble"]
    scores = {name: watch.seconds[name] / seconds for name, seconds in _ALLOWED_S.items()}
    is_unsaid = watch.seconds["short"] > _SURELY_SHORT_S and not bench.world.real_bat().short_s
    is_missed = trouble == "own charger" and not fault
    scores["unsaid"] = 2.0 * (is_unsaid or is_missed)
    scores["false stop"] = 2.0 * bool(fault and trouble != "short" and fault not in _STOPS.get(trouble, ()))
    return Verdict(scores, fault, world.highest_v)


def try_case(genes: Genes, boards: Sequence[str], healthy: bool) -> tuple[dict[str, Any], Verdict]:
    table = make_table(genes, genes.choice("board", boards), healthy)
    return table, judge(table)

"""Makes a scenario from genes: numbers from 0 to 1, each of which chooses one thing, so that a case can be varied."""

import math
import random
from collections.abc import Sequence
from typing import Any, TypeVar

from chargebench.boards import PASS_THERMISTOR, PROG_TERMINAL, PROTECTOR, SENSE_LEADS, THREE_CELLS
from chargebench.files import resources
from chargefw.chips import CHIPS

T = TypeVar("T")
Names = tuple[str, ...]
Span = tuple[float, float]

# The CST5356 comes twice, as only it feeds a cell that is full.
_ONE_CELL = ("cst5356", *(name for name, chip in CHIPS.items() if chip.kind == "charger" and chip.cells == 1))
_PROTECTORS = tuple(name for name, chip in CHIPS.items() if chip.kind == "protector")
_TEMP_WINDOW = {"temp_r1": 6200, "temp_r2": 300_000}  # from 2 to 43 °C: inside the supervisor's limits

# Faults that must stop a run whatever it is doing, and those that must while it charges a cell.
ALWAYS: Names = ("monitor_silent", "i2c_stuck", "ntc_open", "ntc_short", "dac_stuck_high", "voltage_dac_stuck_high")
ALWAYS += ("dac_stuck_low", "tick_stall", "main_hang")
WHILE_CHARGING: Names = (
    "sense_open",
    "sense_adc_stuck",
    "vcc_adc_stuck",
    "adc_zero",
    "cell_short",
    "pass_hot",
    "tap_open",
)
WHILE_CHARGING += ("vm_adc_stuck", "cell_current_adc_stuck")
# These are judged by what they do to the cell.
_BY_EFFECT = ("pass_short",) * 4 + (
    "cell_hot",
    "cell_frozen",
    "cell_high",
    "tap_switch_stuck",
    "cell_adc_low",
    "adc_stuck",
    "adc_drift",
    "current_adc_zero",
)
_NEEDS = dict.fromkeys(("tap_open", "tap_switch_stuck", "cell_adc_low"), "pack")
_NEEDS |= dict.fromkeys(("vm_adc_stuck", "cell_current_adc_stuck"), "protector")
_NEEDS |= dict.fromkeys(("sense_open", "sense_adc_stuck"), SENSE_LEADS) | {"pass_hot": PASS_THERMISTOR}

# Periods that can keep in step with the tick, the monitor's conversions or the supervisor's checks.
_IN_STEP_S = (200e-6, 400e-6, 1e-3, 2e-3, 4.615e-3, 0.01, 0.025, 0.0352, 0.05, 0.1, 0.15, 0.2, 0.4)
_SHORTEST_S, _PERIODS_S = 100e-6, (200e-6, 300.0)
_LEAST_RUN_S = 1.8  # long enough for a fault's deadline
_LONG_RUN_S = 15  # a run is longer than this only if it must be, to reach its third pulse
_MOST_PULSES = 400
_CAPACITY_AH = {"pan18650pf": 2.9, "lgm50t": 5.0}


class Genes(dict[str, float]):
    """A gene is drawn when it is first read."""

    def __init__(self, draw: random.Random, given: dict[str, float] | None = None) -> None:
        super().__init__(given or {})
        self._draw = draw

    def __missing__(self, name: str) -> float:
        return self.setdefault(name, self._draw.random())

    def choice(self, name: str, among: Sequence[T]) -> T:
        return among[min(len(among) - 1, int(self[name] * len(among)))]

    def between(self, name: str, low: float, high: float) -> float:
        return round(low + self[name] * (high - low), 6)

    def logarithmic(self, name: str, low: float, high: float) -> float:
        return round(low * (high / low) ** self[name], 6)

    def varied(self) -> "Genes":
        """With a few genes nudged, or drawn again."""
        draw, child = self._draw, Genes(self._draw, self)
        for name in draw.sample(sorted(self), draw.randint(1, 4)):
            nudged = min(1.0, max(0.0, self[name] + draw.gauss(0, 0.1)))
            child[name] = draw.choice((nudged, draw.random()))
        return child


def _typical(chip: str) -> dict[str, float]:
    return CHIPS[chip].resolve("typ", {})


def train(genes: Genes, name: str, changes: Sequence[dict[str, Any]], periods_s: Span = _PERIODS_S) -> dict[str, Any]:
    every = genes.logarithmic(f"{name} period", *periods_s)
    if genes[f"{name} in step"] < 0.4:
        every = genes.choice(f"{name} period", _IN_STEP_S)
    length = min(every - _SHORTEST_S, max(_SHORTEST_S, every * genes.between(f"{name} duty", 0.01, 0.99)))
    begins = genes[f"{name} phase"] * max(every, 0.05)
    return {"time": round(begins, 6), "every": every, "for": round(length, 6)} | genes.choice(name, changes)


def _pulses(genes: Genes, table: dict[str, Any], amperes: float) -> list[dict[str, Any]]:
    """Up to two pulse trains: of the load, the supply, CE, PROG, or a loose contact."""
    load = genes.logarithmic("load", 0.3 * amperes, 4 * amperes)
    changes: list[dict[str, Any]] = [{"load": load}, {"load": load}, {"load": load}, {"vcc": 0}, {"cell": "absent"}]
    if genes["load rests"] < 0.15:  # a load that cancels the charge, so that only its rests lift the cell
        table["bench"]["load"] = genes.between("standing load", 0.5 * amperes, amperes)
        changes[:3] = [{"load": 0}] * 3
    changes += [{"vcc": round(0.88 * table["bench"]["vcc"], 3)}, {"source_resistance": genes.between("sag", 0.5, 5)}]
    changes += [{"ce": False}] * 3 * bool(_typical(table["chip"]).get("ce_pin"))
    changes += [{"prog": "open"}, {"prog": 47e3}] * ("prog" in table["bench"])
    return [train(genes, f"train {n}", changes) for n in range(genes.choice("trains", (0, 1, 1, 1, 1, 2, 2)))]


def _chip(genes: Genes, board: str) -> tuple[dict[str, Any], float]:
    """A scenario's keys for the chip and its surroundings, and the chip's set current."""
    features = resources.board(board).FEATURES
    full = THREE_CELLS in features
    chip = genes.choice("chip", _ONE_CELL + ("hm8211",) * 3 * full)
    table: dict[str, Any] = {"chip": chip, "corner": genes.choice("corner", ("min", "typ", "max"))}
    amperes = genes.between("amperes", 0.25 if not full else 0.08, 0.47 if chip == "hm8211" else 0.6)
    bench = {"source_resistance": genes.between("source", 0, 0.3), "ambient": genes.between("ambient", 5, 32)}
    bench["lead_resistance"] = genes.between("lead", 0, 0.15)
    if chip == "hm8211":
        table["set"], bench["vcc"] = {"r1": round(0.160 / amperes, 4)}, genes.between("vcc", 13.3, 14)
        return table | {"bench": bench}, amperes
    bench["vcc"] = genes.between("vcc", 4.8, 5.5)
    if PROTECTOR in features and genes["protector"] < 0.3:
        table["protector"] = genes.choice("which protector", _PROTECTORS)
    values = _typical(chip)
    if PROG_TERMINAL in features and genes["terminal"] < 0.3:
        bench["prog"] = round(values["set_gain"] / amperes)
    else:
        table["set"] = {"rprog": round(values["set_gain"] / amperes)}
    if "die_release" in values:  # a pause for heat would be taken for a stalled charge
        table["set"] = table.get("set", {}) | {"theta_ja": 50}
    if "temp_r1" in values and genes["thermistor"] < 0.5:
        table["set"] = table.get("set", {}) | _TEMP_WINDOW
    return table | {"bench": bench}, amperes


def _trouble(genes: Genes, table: dict[str, Any]) -> None:
    """Adds one thing that must stop the run."""
    pack, cell, seconds = table["chip"] == "hm8211", table["cell"], table["duration"]
    kind = genes.choice("trouble", ("fault",) * 3 + ("time", "precharge", "flat") + ("mismatch",) * 6 * pack)
    if kind == "fault":
        features = resources.board(table["board"].get("name", resources.DEFAULT_BOARD)).FEATURES
        has = {"", *features, "pack" * pack, "protector" * ("protector" in table)}
        faults = [name for name in ALWAYS + WHILE_CHARGING + _BY_EFFECT if _NEEDS.get(name, "") in has]
        table["at"].append(
            {"time": genes.between("onset", 0.05, 0.3 * seconds), "fault": genes.choice("fault", faults)}
        )
    elif kind == "mismatch":
        which = genes.choice("which", range(3))
        cell["resistance_scale"][which] = genes.choice("worn", (1.0, genes.between("aged", 1.3, 4)))
        if genes["fuller"] < 0.6:
            cell["voltage"] = [genes.between("others", 3.2, 4.0)] * 3
            cell["voltage"][which] = genes.between("high", 4.05, 4.2)
    elif kind == "flat":
        cell["voltage"], cell["speed"], table["duration"] = [1.85] * (3 if pack else 1), 0.001, max(14, seconds)
        cell["voltage"][genes.choice("which", range(len(cell["voltage"])))] = genes.between("flat", 0.9, 1.3)
    else:
        cell["voltage"], cell["speed"] = 2.2 if kind == "precharge" else 3.6, 0.001
        table["limits"] = {kind: genes.between("limit", 0.1, 0.4 * seconds)}


def make_table(genes: Genes, boards: Sequence[str], healthy: bool) -> dict[str, Any]:
    """A scenario's keys. In a healthy one, nothing is broken and no limit is near."""
    board = genes.choice("board", (boards[0], *boards))
    table, amperes = _chip(genes, board)
    table["board"] = {"seed": int(genes["seed"] * 1e6), "spread": 1} | (
        {} if board == resources.DEFAULT_BOARD else {"name": board}
    )
    table["at"] = trains = _pulses(genes, table, amperes)
    periods = [each["every"] for each in trains] or [1.0]
    slowest = max(0.2, *periods)
    seconds = min(20 * slowest, max(_LONG_RUN_S, 2.5 * slowest), _MOST_PULSES * min(periods))
    table["duration"] = seconds = round(max(_LEAST_RUN_S, seconds), 3)
    for each in trains:
        each["time"] = round(math.fmod(each["time"], seconds / 2), 6)
    model, c_rate = genes.choice("model", list(_CAPACITY_AH)), genes.between("c_rate", 0.3, 1.0)
    table["cell"] = {
        "model": model,
        "scale": round(amperes / c_rate / _CAPACITY_AH[model], 5),
        "speed": round(min(60, 0.25 * 3600 / c_rate / seconds), 3),  # at most a quarter of a charge in the run
        "voltage": genes.choice("state", (2.7, 3.6, 3.9, 4.1, 4.15, 4.18, 4.2)),
    }
    if table["chip"] == "hm8211":
        table["cell"]["resistance_scale"] = [genes.between(f"resistance {n}", 0.9, 1.1) for n in range(3)]
    if not healthy:
        _trouble(genes, table)
    return table

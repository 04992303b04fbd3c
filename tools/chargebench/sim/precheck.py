"""What is wrong or doubtful in a scenario as a whole, though each of its values is good."""

import dataclasses
import math
import warnings
from collections import Counter
from typing import Any

from chargebench import boards, chips, units
from chargebench.boards import limits
from chargebench.errors import BenchWarning
from chargebench.scenarios.key_table import CELL_STEP_KEYS
from chargebench.sim.scenario import Scenario
from chargebench.sim.steps import Step
from chargefw.safety.limits import BOUNDS

_DOUBTFUL_LOAD_A = 20


def _idle_steps(scenario: Scenario) -> list[Step]:
    """Those that have no keys, or that give each key the value that it has."""
    cell, charger = scenario.cell, scenario.setup.charger
    now: dict[str, Any] = scenario.bench | {"rprog": charger and charger.resistor}
    now["cell_voltage"] = cell.voltages[0] if len(set(cell.voltages)) == 1 else None
    now |= dict.fromkeys(CELL_STEP_KEYS)  # they move by themselves, or differ from cell to cell
    uses, faults, idle = Counter(key for step in scenario.steps for key in step.changes), set[str](), []
    for step in scenario.steps:
        changes = dict(step.changes)
        fault = changes.pop("fault", None)
        moves = any(now[key] != value for key, value in changes.items())
        if step.length:  # it may hold a key against another step
            moves = moves or any(uses[key] > 1 for key in step.changes)
        if not (moves or (faults if fault == "none" else fault and fault not in faults)):
            idle.append(step)
        if not step.length:
            now |= changes | {"soc": None}
            faults = set() if fault == "none" else faults | {fault} - {None}
    return idle


def warn_of_idle_steps(scenario: Scenario) -> None:
    if idle := _idle_steps(scenario):
        keys = " and ".join(idle[0].changes)
        cause = f"it gives {keys} no new value" if keys else "put its keys on the lines below its time"
        others = f" Nor do {len(idle) - 1} more." if len(idle) > 2 else " Nor does one more." * (len(idle) - 1)
        message = f"the step at {units.show(idle[0].time, 's')} changes nothing: {cause}.{others}"
        warnings.warn(message, BenchWarning, stacklevel=1)


def _supplies(scenario: Scenario) -> list[float]:
    return [scenario.bench["vcc"], *(step.changes["vcc"] for step in scenario.steps if "vcc" in step.changes)]


def allow_for_no_supply(scenario: Scenario) -> Scenario:
    """A charger that is never plugged in cannot overload its cell, so its resistor is not held against c_max."""
    if any(_supplies(scenario)) or scenario.cell.virtual or not scenario.setup.charger:
        return scenario
    return dataclasses.replace(scenario, limits={"c_max": float(BOUNDS["c_max"][2])} | scenario.limits)


def _check_limits(scenario: Scenario) -> None:
    """Refuses what the board would refuse to do to a real cell."""
    setup, bench, capacity = scenario.setup, scenario.bench, scenario.cell.capacity_ah
    boards.require_stage(scenario.board_name, "set virtual = true under [cell]")
    if not setup.charger:
        limits.check(setup, capacity, scenario.limits)
        return
    limits.check_supply(setup.charger, bench["vcc"], scenario.board_name)
    first = max(10.0, bench["prog"]) if setup.prog_terminal else setup.charger.resistor
    for ohms in sorted({first, *(step.changes["rprog"] for step in scenario.steps if "rprog" in step.changes)}):
        limits.check(setup, capacity, scenario.limits, ohms, board=scenario.board_name)


def check_safe(scenario: Scenario) -> None:
    """Refuses what the board would refuse, and warns of misuse, before anything runs."""
    setup, bench = scenario.setup, scenario.bench
    warn_of_idle_steps(scenario)
    if late := [step.time for step in scenario.steps if step.time > (scenario.duration or math.inf)]:
        message = f"the step at {units.show(late[0], 's')} comes after the run's duration, so it never happens."
        warnings.warn(message, BenchWarning, stacklevel=1)
    given = [bench, *(step.changes for step in scenario.steps)]
    if not any(keys.get("load_cutoff") for keys in given):
        for key in ("load_restart", "load_boot"):
            if any(keys.get(key) for keys in given):
                warnings.warn(f"{key} does nothing without load_cutoff.", BenchWarning, stacklevel=1)
    load = max((keys["load"] for keys in given if isinstance(keys.get("load"), float)), default=0.0)
    if load >= _DOUBTFUL_LOAD_A and not setup.protector:
        warnings.warn(f"the load is {load:g} amperes: for milliamperes, write {load:g}mA.", BenchWarning, stacklevel=1)
    if not scenario.cell.virtual:
        _check_limits(scenario)
    elif scenario.limits:
        warnings.warn("a virtual cell needs no protecting, so [limits] does nothing.", BenchWarning, stacklevel=1)
    if not setup.charger:
        return
    supplies = [vcc for vcc in _supplies(scenario) if vcc] or [setup.default_vcc]  # 0 V is unplugged
    chips.warn_of_misuse(setup, vcc=chips.worst_supply(setup.charger, supplies))
    if not setup.charger.values.get("ce_pin") and not all(
        [bench["ce"], *(s.changes.get("ce", 1) for s in scenario.steps)]
    ):
        warnings.warn(f"{setup.charger.chip.name} has no CE pin, so ce does nothing.", BenchWarning, stacklevel=1)

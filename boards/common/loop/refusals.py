"""What the fast simulator can do and a netlist cannot. Each is refused before anything changes."""

from typing import NoReturn

from chargebench.errors import InputError
from chargebench.scenarios.faults import ASSEMBLY_FAULTS
from chargebench.scenarios.key_table import KEYS
from chargebench.scenarios.product import product_key
from chargebench.sim.scenario import Scenario

_FAULTS = {*ASSEMBLY_FAULTS, "adc_drift", "cell_adc_low"}


def refuse(what: str) -> NoReturn:
    raise InputError(f"a bench on its netlist cannot simulate {what}: use `chargebench serve`, or the port sim.")


def check_change(key: str, value: object) -> None:
    if key == "fault" and value in _FAULTS:
        refuse(f"the fault {value}")
    if (name := product_key({key: value})) and value != KEYS[key].default:
        refuse(name)


def check_scenario(scenario: Scenario) -> None:
    for changes in (scenario.bench, *(step.changes for step in scenario.steps)):
        for key, value in changes.items():
            check_change(key, value)

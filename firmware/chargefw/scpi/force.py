"""The FORCe commands, which force a running chip into a state, or hold its die at a temperature."""

from chargefw.chips.figures import Refused, check_value
from chargefw.engine.machines import Machine
from chargefw.runs.chip_run import ChipRun
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data

_DIE_BOUNDS = ("degC", -60, 300)


def _find(instrument: Instrument, of_protector: bool) -> tuple[ChipRun, Machine]:
    run = instrument.run
    if not (instrument.running and run):
        raise Refused("only during a run: send OUTPut ON first")
    if not isinstance(run, ChipRun):
        raise Refused("no chip is running")
    machine = run.protector if of_protector else run.machines()[0]
    if not machine:
        raise Refused("no protector is selected")
    return run, machine


def state(instrument: Instrument, name: str, of_protector: bool = False) -> None:
    run, machine = _find(instrument, of_protector)
    states, name = [each.name for each in machine.chip.logic.states], data.word(name)
    if name != "none" and not (name and name in states):
        raise Refused("unknown state %s: use none, %s" % (name, ", ".join(each for each in states if each)))
    run.force(machine, -1 if name == "none" else states.index(name))


def die(instrument: Instrument, celsius: str, of_protector: bool = False) -> None:
    run, machine = _find(instrument, of_protector)
    forced = None if data.word(celsius) == "none" or data.is_default(celsius) else data.numeric(celsius, _DIE_BOUNDS)
    check_value("die temperature", forced or 0, _DIE_BOUNDS)
    machine.die.forced = forced
    run.warm(0)


def protector_state(instrument: Instrument, name: str) -> None:
    state(instrument, name, True)


def protector_die(instrument: Instrument, celsius: str) -> None:
    die(instrument, celsius, True)

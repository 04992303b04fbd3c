"""Sets a bench up for the run that the page asks for, or the page for the run that a board already has."""

from chargebench.client import Bench
from chargebench.panel import wording
from chargebench.panel.base_knobs import BaseKnobs
from chargebench.panel.form import Form, Plan, parse_number, resistor_name
from chargebench.panel.knobs import Knobs
from chargebench.panel.virtual_knobs import VirtualKnobs
from chargebench.runs.charge import FOR_EVER_S, RunLabel
from chargebench.sim import play
from chargebench.sim.scenario import Scenario


def make_knobs(bench: Bench, scenario: Scenario, virtual: bool, ours: bool) -> BaseKnobs | None:
    """Those for a virtual cell or a simulated one, for which an idle simulated bench is wired. A real cell has none."""
    simulation = bench.simulation
    if simulation and not bench.status().running:
        simulation.wire(through_protector=bool(scenario.setup.protector), cell_away=virtual)
    if virtual:
        return VirtualKnobs(bench, scenario)
    return Knobs(bench, simulation, scenario, ours) if simulation else None


def configure(bench: Bench, plan: Plan, ours: bool) -> None:
    scenario = plan.scenario
    if ours and bench.simulation:
        bench.simulation.load(scenario.table)
    if scenario.cell.virtual:
        play.configure(bench, scenario)
        bench.write_all([f"BENC:SET {name},{value:g}" for name, value in plan.numbers.items()])
        return
    bench.configure(scenario.setup, capacity=plan.capacity_ah, limits=scenario.limits, **plan.numbers)
    if any("rprog" in step.changes for step in scenario.steps):
        bench.write("CHIP:PROG SETT")


def change_live(bench: Bench, form: Form, name: str, text: str) -> None:
    """One of the fields that can change in mid-run."""
    field = form.fields[name]
    text = field.check(text)
    with wording.about(field.label):
        if name == "corner":
            bench.force_corner(text)
        elif name == "ambient":
            bench.write(f"BENC:SET ambient,{parse_number(name, text):g}")
        else:
            bench.set(str(resistor_name(form.chip)), text or form.default_resistor())


def take_over(bench: Bench, form: Form) -> float | None:
    """Fills the fields from another program's run. Returns a duration for it, or None if it keeps its own."""
    label = RunLabel.read(bench)
    # A run that the board began by itself has no name, and is not for the panel to end.
    seconds = None if label.name else FOR_EVER_S
    if held := bench.run_settings():
        form.show(held, seconds or label.duration_s)
    return seconds

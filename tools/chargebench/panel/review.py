"""The checks that Start makes. The preview and the notices make the same ones, on the fields as they now stand."""

import warnings
from dataclasses import dataclass

from chargebench import boards, chips
from chargebench.boards import limits
from chargebench.errors import BenchWarning, InputError
from chargebench.panel.form import Form, Plan, Sections
from chargebench.sim import play
from chargebench.sim.precheck import check_safe


@dataclass(frozen=True)
class Review:
    """`plan` is None if Start would refuse the fields, and `refusal` then says why."""

    plan: Plan | None = None
    refusal: str = ""
    warnings: tuple[str, ...] = ()


def _check_on_board(plan: Plan, vcc: float | None) -> None:
    scenario, setup = plan.scenario, plan.scenario.setup
    if not setup.charger:
        return
    if not setup.prog_terminal:
        limits.check(setup, plan.capacity_ah or 0, scenario.limits, board=scenario.board_name)
    if vcc is not None:
        limits.check_supply(setup.charger, vcc, scenario.board_name)
    chips.warn_of_misuse(setup, vcc)


def review(form: Form, knobs: Sections, vcc: float | None) -> Review:
    """A cell that the form makes is judged with its `knobs`, and any other by the `vcc` that the board measures.

    Only the board's thread may call it, as catching warnings is not thread-safe.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BenchWarning)
        try:
            plan = form.plan(knobs)
            if form.is_virtual:
                play.check(plan.scenario)
            if form.makes_cell:
                check_safe(plan.scenario)
            else:
                _check_on_board(plan, vcc)
        except InputError as error:
            return Review(refusal=str(error))
    scenario, found = plan.scenario, [str(each.message) for each in caught if each.category is BenchWarning]
    found += boards.shortfalls(
        scenario.board_name, scenario.setup, form.is_virtual, plan.numbers.get("current_scale", 1)
    )
    return Review(plan, warnings=tuple(dict.fromkeys(found)))

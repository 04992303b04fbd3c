"""Every state that a chip can reach, under every set of flags that its comparators can give."""

import functools
import itertools
from collections import defaultdict
from types import SimpleNamespace

import pytest

from chargefw import signals as s
from chargefw.chips import CHIPS, charger, logic, protector
from chargefw.engine import comparators, machines, rules

CHARGERS = [name for name, chip in CHIPS.items() if chip.kind == "charger"]
OPTIONS = {"tp4056": {"temp_r1": 6200}}


def bits_of(mask):
    return [1 << n for n in range(mask.bit_length()) if mask >> n & 1]


def readings(rows):
    """The flags that these comparators of one signal can give together, at any level and after any past."""
    found = set()
    edges = [edge for row in rows for edge in (row.on, row.off) if edge is not None]
    steady = {s.ZERO: [0], s.CE: [0, 1]}.get(rows[0].signal)
    for level in steady or [round(edge) + nudge for edge in edges for nudge in (-1, 0, 1)]:
        choices = []
        for row in rows:
            sign = 1 if row.rising else -1
            may_be_on = sign * level >= sign * round(row.on if row.off is None else row.off)
            must_be_on = sign * level >= sign * round(row.on) and not row.delay_us
            choices.append([row.bit] if must_be_on else [0, row.bit] if may_be_on else [0])
        found.update(sum(bits) for bits in itertools.product(*choices))
    return found


def by_the_table(table, states, flags):
    """The plain reading: each region takes the first rule that fits. Returns the states and the rules taken."""
    after, taken, status = [], [], 0
    for region, state in zip((region for region in table.regions if region.rules), states, strict=True):
        seen = flags | status & logic.FACTS
        for rule in region.rules:
            if rule.sources >> state & 1 and seen & rule.when == rule.when and not seen & rule.unless:
                taken += [rule] * (rule.target != state)
                state = rule.target
                break
        after.append(state)
        status = status & ~table.states[state].clears | table.states[state].sets
    return tuple(after), taken


@functools.cache
def explore(name):
    chip, signals = CHIPS[name], s.new_signals()
    values, scanned = chip.resolve("typ", OPTIONS.get(name, {})), comparators.Table(charger.ROWS, s.ZERO)
    table = chip.logic
    if name in CHARGERS:
        machine = machines.Charger(chip, comparators.Table(charger.ROWS, s.ZERO), signals)
        rows = [row for row in charger.comparators(values, chip.cells, 1) if row.signal != s.ASKED_OVER_FOLD]
        rows += [charger.from_resistor(values, 2000)[1]]
        rows += [logic.above(charger.PROG_OPEN, s.PROG_DROP, 1)] * chip.takes("rprog")
    else:
        machine = machines.Protector(chip, comparators.Table(protector.ROWS, s.ZERO), signals)
        rows = list(protector.comparators(values, 1))
    rows += table.own_comparators(values) if table.own_comparators else ()
    if "starts_off" in values:  # a setting that a comparator reads, and that can change in mid-run
        rows = [row._replace(signal=s.CE) if row.signal == s.ZERO and not row.delay_us else row for row in rows]
    machine.tune(values)
    words, start = machine.words, tuple(region.start for region in table.regions if region.rules)
    memories = {
        start: (
            words[: words[rules.REGIONS_END]],
            ~sum({flag for state in table.states for flag in bits_of(state.arms)}),
        )
    }
    found = SimpleNamespace(table=table, taken=set(), moves=defaultdict(set), outcomes=set())
    waiting = [start]
    while waiting:
        states = waiting.pop()
        memory, armed = memories[states]
        live = sorted((row for row in rows if row.bit & armed), key=lambda row: row.signal)
        sets = [readings(list(group)) for _, group in itertools.groupby(live, key=lambda row: row.signal)]
        for *bits, fold in itertools.product(*sets, (0, s.NO_LIMIT) if name in CHARGERS else (0,)):
            flags, signals[s.FOLD] = sum(bits), fold
            words[: len(memory)] = memory
            status = rules.decide(words, scanned.words, signals, flags, 0)
            folds = logic.OVER_FOLD | logic.NEAR_FOLD if signals[s.ASKED] > signals[s.FOLD] else 0
            after, taken = by_the_table(table, states, flags | folds)
            shown = next((n for n in after[::-1] if table.states[n].name), protector.NORMAL)
            assert status & logic.STATE_MASK == shown
            found.taken.update(taken)
            found.moves[states].add(after)
            found.outcomes.add((flags, table.states[shown].name, tuple(machines.pins(chip, status)), signals[s.ASKED]))
            if after not in memories:
                words[rules.FIRED] = 0
                memories[after] = (words[: len(memory)], scanned.words[comparators.ARMED + table.group])
                waiting.append(after)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["charger", "protector"])
def test_no_rule_is_dead_no_state_is_a_trap_and_every_hazard_is_off(kind):
    names = [name for name, chip in CHIPS.items() if chip.kind == kind]
    taken = set().union(*(explore(name).taken for name in names))
    regions = [region for name in names for region in CHIPS[name].logic.regions]
    assert [rule for region in regions for rule in region.rules if rule not in taken] == []
    for name in names:
        no_trap(explore(name).moves)
        for outcome in explore(name).outcomes:
            (charger_is_off if name in CHARGERS else protector_is_open)(*outcome)


def no_trap(moves):
    """Every state that can be entered can be reached again from every other."""
    entered = set().union(*moves.values())
    for first in moves:
        reached, edge = set(), moves[first]
        while edge:
            reached |= edge
            edge = set().union(*(moves[states] for states in edge)) - reached
        assert reached == entered


def charger_is_off(flags, state, _pins, microamperes):
    stopped = charger.REVERSED | charger.CE_LOW | charger.PROG_OPEN | charger.NO_RESISTOR
    stopped |= 7 * logic.FIRST_OWN_FLAG  # a chip's own flags: a hot die, or TEMP out of its window
    must_be_off = bool(flags & stopped or ~flags & (charger.AWAKE | charger.POWERED))
    assert (state in ("reverse", "sleep", "uvlo", "shutdown", "suspended")) == must_be_off
    assert not (must_be_off and microamperes)


def protector_is_open(flags, state, pins, _microamperes):
    charge, discharge = (level for _, level in pins)
    assert (charge == discharge == "on") == (state == "normal")
    assert charge == "off" or state not in ("overcharge", "charge_overcurrent", "overtemp", "zero_volt")
    assert discharge == "off" or state in ("normal", "overcharge", "charge_overcurrent", "zero_volt")
    assert discharge == "off" or not flags & protector.CUT

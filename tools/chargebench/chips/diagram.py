"""A chip's state diagram as SVG, drawn from the rules that the firmware runs.

States stand in a column, with arrows on their left. On the right of each are its ways out, in the order of the rules.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import NamedTuple

from chargebench import units
from chargefw.chips import CHIPS, charger, figures, logic, protector

_WIDTH, _BOX_X, _BOX_WIDTH, _BOX_HEIGHT, _LINE, _GAP, _LANE = 460, 66, 122, 24, 15, 10, 7
_ANY = "any state"
# A family's file defines its flags before its other constants, except for these and what it imports from logic.py.
_NOT_FLAGS = {"GROUP", "ROWS", *vars(logic)}

# A rule's `why` is written for an event, so it quotes that moment's readings. A tip has no moment. These patterns
# reword each way of quoting one, and are tried in order.
_READING = r"{(?:bat|vcc|cell|vm|milliamps)\b[^}]*} \w+"
_WITHOUT_READINGS = (
    (rf" to {_READING},(?= over| under)", ""),  # BAT rose [to 3 V,] over the trickle threshold
    (rf", at {_READING},?", ""),  # the cell[, at 4.4 V,] was over its limit
    (rf"^\w+ is {_READING}: |; \w+ is {_READING}", ""),  # [BAT is -3 V: ]the cell is reversed
    (rf"\b(to|at|reached) {_READING}", r"\1 its threshold"),  # BAT fell to [4 V]
    (rf" {_READING}", ""),  # VCC [3 V] is under the lockout
)
_FIGURE = re.compile(r"{(\w+)[^}]*}(?: (?:V|A|ms|degC)\b)?")  # with its unit


class Exit(NamedTuple):
    target: str
    condition: str
    why: str


def _flag_names(chip: figures.Chip) -> dict[int, str]:
    """The names of the constants for them, in the file of the chip's family or beside its own comparators."""

    def constants(namespace: dict[str, object]) -> dict[int, str]:
        found = [(name, value) for name, value in namespace.items() if name.isupper() and type(value) is int]
        return {
            value: name.strip("_").lower().replace("_", " ") for name, value in found[::-1] if name not in _NOT_FLAGS
        }

    names = constants(vars(charger if chip.kind == figures.CHARGER else protector))
    own = constants(chip.logic.own_comparators.__globals__) if chip.logic.own_comparators else {}
    return names | {flag: name for flag, name in own.items() if flag >= logic.FIRST_OWN_FLAG}


def _condition(rule: logic.Rule, flags: dict[int, str]) -> str:
    words = [name for flag, name in sorted(flags.items()) if flag.bit_count() == 1 and rule.when & flag]
    words += [f"not {name}" for flag, name in sorted(flags.items()) if flag.bit_count() == 1 and rule.unless & flag]
    return ", ".join(words).replace("not no ", "") or "otherwise"


def _tip(why: str, values: Mapping[str, float]) -> str:
    """A rule's sentence, with the chip's figures filled in and the readings left out."""
    for pattern, replacement in _WITHOUT_READINGS:
        why = re.sub(pattern, replacement, why)
    return _FIGURE.sub(lambda figure: units.show(values[figure[1]], figures.BOUNDS[figure[1]][0]), why)


def exits(chip: figures.Chip, values: Mapping[str, float] | None = None) -> dict[str, list[Exit]]:
    """For "any state", and each state that this chip can be in. `values` are its figures, if not the typical ones."""
    values = values or chip.resolve("typ", {})
    flags, states = _flag_names(chip), chip.logic.states
    ignored = charger.CE_LOW if chip.kind == figures.CHARGER and not values.get("ce_pin") else 0
    found: dict[str, list[Exit]] = {_ANY: []} | {state.name: [] for state in states if state.name}
    for start, rules in chip.logic.regions:
        names = [state.name for state in states]
        if not any(names[rule.target] for rule in rules):
            continue  # such as the blink, which changes only a pin
        if any(rule.target == start for rule in rules):  # a region that holds nothing leaves the resting state shown
            for rule in rules:
                names[rule.target] = names[rule.target] or names[chip.logic.resting & logic.STATE_MASK]
        for rule in rules:
            if rule.when & ignored or not rule.why:
                continue
            way = Exit(names[rule.target], _condition(rule, flags), _tip(rule.why, values))
            is_any = rule.sources == logic.rule(logic.ANY, 0).sources
            for source in (
                [_ANY] if is_any else [name for n, name in enumerate(names) if name and rule.sources >> n & 1]
            ):
                if source != way.target and way not in found[source]:
                    found[source].append(way)
    entered = {way.target for ways in found.values() for way in ways}
    return {name: ways for name, ways in found.items() if name in entered or name == _ANY}


def _box(name: str, y: float) -> str:
    look = 'stroke-dasharray="3 3"' if name == _ANY else ""
    return (
        f'<g data-state="{name}"><rect x="{_BOX_X}" y="{y:g}" width="{_BOX_WIDTH}" height="{_BOX_HEIGHT}" rx="6" '
        f'fill="none" stroke="currentColor" {look}/>'
        f'<text x="{_BOX_X + _BOX_WIDTH / 2:g}" y="{y + 16:g}" text-anchor="middle">{name}</text></g>'
    )


def _arrows(moves: set[tuple[float, float]]) -> Iterator[str]:
    """Each move is from one height to another. Those into a state share a lane, and the shortest lanes lie inside."""
    spans = {end: [start for start, to in moves if to == end] for _, end in moves}
    lanes: list[list[tuple[float, float]]] = [[] for _ in spans]
    for end, starts in sorted(spans.items(), key=lambda item: (max(item[0], *item[1]) - min(item[0], *item[1]), item)):
        top, bottom = min(end, *starts) - 5, max(end, *starts) + 5
        lane = next(n for n, taken in enumerate(lanes) if all(bottom < a or b < top for a, b in taken))
        lanes[lane].append((top, bottom))
        x = _BOX_X - 14 - lane * _LANE
        path = ""
        for start in sorted(starts):
            turn = 4 if end > start else -4
            path += f"M{_BOX_X} {start + 5:g}H{x + 4}q-4 0-4 {turn}V{end - 5 - turn:g}q0 {turn} 4 {turn}H{_BOX_X - 5}"
        yield f'<path d="{path}" fill="none" stroke="currentColor"/>'
        yield f'<path d="M{_BOX_X} {end - 5:g}l-7-3.5v7z"/>'


def state_diagram(chip: figures.Chip, paper: bool = False, values: Mapping[str, float] | None = None) -> str:
    """Each state is a `<g data-state="NAME">`. It is drawn in `currentColor`, or with `paper`, in black on white."""
    table, parts, middles, y = exits(chip, values), [], {}, float(_GAP)
    for ways, group in itertools.groupby(table, key=table.__getitem__):
        names = list(group)
        boxes = len(names) * (_BOX_HEIGHT + 4) - 4
        height = max(boxes, len(ways) * _LINE)
        for n, name in enumerate(names):
            top = y + (height - boxes) / 2 + n * (_BOX_HEIGHT + 4)
            middles[name] = top + _BOX_HEIGHT / 2
            parts.append(_box(name, top))
        for n, (target, condition, why) in enumerate(ways):
            text = f'→ <tspan font-weight="bold">{target}</tspan>: {condition}'
            base = y + (height - len(ways) * _LINE) / 2 + n * _LINE + 11
            parts.append(f'<text x="{_BOX_X + _BOX_WIDTH + 10}" y="{base:g}"><title>{escape(why)}</title>{text}</text>')
        y += height + _GAP
        parts.append(f'<path d="M{_BOX_X} {y - _GAP / 2:g}H{_WIDTH - 6}" stroke="currentColor" opacity=".15"/>')
    moves = {(middles[name], middles[way.target]) for name, ways in table.items() if name != _ANY for way in ways}
    size = f'width="{_WIDTH}" color="black"' if paper else ""
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {y:g}" {size} role="img" '
    head += 'font-family="sans-serif" font-size="11.5" fill="currentColor">'
    background = ['<rect width="100%" height="100%" fill="white"/>'] * paper
    return "\n".join([head, *background, *parts[:-1], *_arrows(moves), "</svg>\n"])


def main() -> None:
    """Redraws the manual's diagrams."""
    for each in CHIPS.values():
        Path(f"docs/img/states-{each.name}.svg").write_text(state_diagram(each, paper=True), encoding="utf-8")


if __name__ == "__main__":
    main()

"""What the chips would have decided on a log's waveforms: the firmware's logic, open loop, with no supervisor.

NumPy finds the rows at which a signal crosses a threshold. The logic runs only there, and only if it has not met the
same case before: see replay_memo.py.
"""

from bisect import bisect_right
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from chargebench import chips
from chargebench.chips import lookahead
from chargebench.chips.events import Event
from chargebench.errors import InputError
from chargebench.replay.memo import Memo, State
from chargefw import signals as s
from chargefw.chips import charger, figures, protector
from chargefw.engine import comparators, machines

if TYPE_CHECKING:
    from chargebench.logs.read import Log

MOST_EVENTS = 500_000
_BLOCK = 1 << 16  # rows that are turned into signals at a time
_LARGEST = comparators.LARGEST // 2 - 1  # so that the difference of two signals fits as well
_FEW_ROWS = 24  # a block of so few is stepped row by row: that is cheaper than a search
_COOL_ROWS, _HOT_ROWS = 2048, 64  # that heat a die at once, and then one by one
_MOST_LAGS = 500  # keeps exp() finite
_NEVER = 1 << 62
_INPUTS = (s.BAT, s.CURRENT, s.VCC, s.SENSE, s.VM, s.CELL_CURRENT, s.CE, s.FOLD, s.PROTECTOR_HOT, s.CHARGER_HOT, s.TEMP)
_CELL_TEMPERATURES = ("Temperature T1 / degC", "Surface Temperature / degC", "Ambient Temperature / degC")
# With no column for it, VM is the drop across closed switches. Any load or charger must then count by that drop alone.
_WITHOUT_VM = {"v_load": 0.0, "v_power_down": 0.0}
_Crossings = tuple[list[int], list[int], list[int]]  # rows, their times and their zones


class _Resistors:
    """R_PROG on each row, and the microamperes that it sets: `term`, and in `asks` those of each state that has any."""

    def __init__(self, machine: machines.Charger, ohms: np.ndarray) -> None:
        self.ohms, values = ohms, machine.values
        distinct, places = np.unique(ohms, return_inverse=True)
        currents = chain.from_iterable([figures.currents(values, each) for each in distinct.tolist()])
        full, trickle, self.term = np.rint(np.fromiter(currents, float).reshape(-1, 3)[places].T * 1e6)
        columns = {"set": full, "trickle": trickle, "topup": np.rint(full * values.get("topup", 0))}
        self.asks = {
            number: columns[state.current].astype(np.int64)
            for number, state in enumerate(machine.chip.logic.states)
            if state.current in columns
        }


@dataclass
class _Block:
    """Consecutive rows as signals. Each row holds until the next. `resistors` is None if the log has none."""

    micros: np.ndarray
    columns: dict[int, np.ndarray]
    resistors: _Resistors | None

    def __post_init__(self) -> None:
        self.inputs = np.column_stack([self.columns[signal] for signal in _INPUTS])


def _fixed_point(values: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(values * 1e6), -_LARGEST, _LARGEST).astype(np.int64)


def _skip_cool_rows(machine: Any, spans: np.ndarray, ambient: np.ndarray, watts: np.ndarray) -> int:
    """Heats a die through as many of these rows as leave it under its limit, all at once. Returns how many."""
    die, values = machine.die, machine.values
    lags = spans / values["die_lag"]
    elapsed = np.cumsum(lags)
    count = int(np.searchsorted(elapsed, _MOST_LAGS))
    growth = np.exp(elapsed[:count])
    gains = -np.expm1(-lags[:count]) * values["theta_ja"] * watts[:count] * growth
    rises = np.concatenate([[die.rise], (die.rise + np.cumsum(gains)) / growth])
    near = ambient[:count] + np.maximum(rises[:-1], rises[1:]) > values["die_limit"] - 1e-6
    count = int(near.argmax()) if near.any() else count
    die.rise = float(rises[count])
    return count


def _flips(machine: Any, micros: np.ndarray, ambient: np.ndarray, watts: np.ndarray, end: int) -> list[int]:
    """Heats a chip's die through some rows, and returns the times at which `hot` changed."""
    die, spans, flips, row = machine.die, np.diff(micros, append=end) / 1e6, [], 0
    while row < len(spans):
        if not die.hot:
            ahead = slice(row, row + _COOL_ROWS)
            row += _skip_cool_rows(machine, spans[ahead], ambient[ahead], watts[ahead])
        columns = [column[row : row + _HOT_ROWS].tolist() for column in (micros, spans, ambient, watts)]
        for start, span, die.ambient, die.watts in zip(*columns, strict=True):
            left = span
            while (left := die.advance(left)) >= 0:
                flips.append(start + round((span - left) * 1e6))
        row += _HOT_ROWS
    return flips


class _Replay:
    def __init__(self, log: "Log", setup: chips.Setup) -> None:
        self.log, self.setup = log, setup
        self.events: list[Event] = []
        self.signals = s.new_signals()
        self.table = comparators.Table(charger.ROWS + protector.ROWS, fast_signals=s.ZERO)
        self.machines: dict[int, Any] = {}
        if setup.charger:
            self.machines[charger.GROUP] = machines.Charger(setup.charger.chip, self.table, self.signals)
        if setup.protector:
            self.machines[protector.GROUP] = machines.Protector(setup.protector.chip, self.table, self.signals)
        for machine, part in zip(self.machines.values(), setup.parts, strict=True):
            assumed = _WITHOUT_VM if part is setup.protector and "VM / V" not in log.extra else {}
            machine.tune({name: assumed.get(name, value) for name, value in part.values.items()})
        self.charger: Any = self.machines.get(charger.GROUP)
        self.protector: Any = self.machines.get(protector.GROUP)
        self.shown = dict.fromkeys(self.machines, -1)
        self.memo = Memo(self.table, self.machines.values())
        self.micros = 0  # of the last settle()
        self.deadline: int | None = None
        self.restless = False

    def column(self, label: str, default: float, rows: slice = slice(None)) -> np.ndarray:
        if label in self.log.extra:
            return np.asarray(self.log.extra[label][rows], dtype=float)
        return np.broadcast_to(float(default), self.log.time[rows].shape)

    def cell_celsius(self, rows: slice) -> np.ndarray:
        """The log's best column for it, or else 25 °C."""
        return self.column(next((label for label in _CELL_TEMPERATURES if label in self.log.extra), ""), 25, rows)

    def watts(self, machine: Any, rows: slice) -> np.ndarray:
        if machine is self.protector:
            return machine.heat(self.log.current[rows])
        headroom = self.column("VCC / V", self.setup.default_vcc, rows) - self.log.voltage[rows]
        return machine.heat(headroom, self.log.current[rows])

    def blocks(self) -> Iterator[_Block]:
        total = len(self.log.time)
        spans = [slice(first, min(total, first + _BLOCK)) for first in range(0, total, _BLOCK)]
        warmest = self.column("Ambient Temperature / degC", 25).max()
        heated = [
            machine
            for machine in self.machines.values()
            if machine.die.can_overheat(warmest, max(self.watts(machine, rows).max() for rows in spans))
        ]
        for rows in spans:
            yield self.block(rows, heated)

    def block(self, rows: slice, heated: list[Any]) -> _Block:
        """Makes the signals, with a row added wherever a die reaches or leaves its limit."""
        log = self.log
        micros = np.rint(log.time[rows] * 1e6).astype(np.int64)
        end = round(log.time[min(rows.stop, len(log.time) - 1)] * 1e6)
        ambient = self.column("Ambient Temperature / degC", 25, rows)
        was_hot = {machine: machine.die.hot for machine in heated}
        flips = {machine: _flips(machine, micros, ambient, self.watts(machine, rows), end) for machine in heated}
        times = np.union1d(micros, np.array([t for found in flips.values() for t in found], dtype=np.int64))
        pick = np.searchsorted(micros, times, side="right") - 1  # of rows with one time, the last counts
        hot = {m: (np.searchsorted(flips[m], times, side="right") + was_hot[m]) % 2 for m in heated}

        volts, amperes = log.voltage[rows][pick], log.current[rows][pick]
        vcc = self.column("VCC / V", self.setup.default_vcc, rows)[pick]
        vm = -amperes * (self.protector.values["r_ds"] if self.protector else 0)
        vm = self.column("VM / V", 0, rows)[pick] if "VM / V" in log.extra else vm
        fold, never = np.full(len(times), s.NO_LIMIT), np.zeros(len(times), dtype=np.int64)
        folds = self.charger and self.charger.die.holds
        if folds and self.charger in hot:
            fold = np.where(hot[self.charger], _fixed_point(self.charger.fold(ambient[pick], vcc - volts)), fold)
        columns = {s.BAT: _fixed_point(volts), s.VCC: _fixed_point(vcc), s.VM: _fixed_point(vm), s.FOLD: fold}
        columns[s.CELL_CURRENT] = _fixed_point(amperes)
        columns[s.CURRENT] = np.minimum(columns[s.CELL_CURRENT], 10_000_000)
        columns[s.SENSE] = columns[s.BAT] - columns[s.VM]
        columns[s.CE] = (self.column("CE / 1", 1, rows)[pick] >= 0.5).astype(np.int64)
        columns[s.PROTECTOR_HOT] = hot.get(self.protector, never)
        columns[s.CHARGER_HOT] = never if folds else hot.get(self.charger, never)
        columns[s.TEMP] = never
        if self.charger and self.charger.chip.temp_share:
            celsius = np.clip(self.cell_celsius(rows)[pick], -100, 300)
            columns[s.TEMP] = _fixed_point(self.charger.chip.temp_share(self.charger.values, celsius))
        if not (self.charger and "rprog" in self.charger.values and "RPROG / ohm" in log.extra):
            return _Block(times, columns, None)
        ohms = self.column("RPROG / ohm", 0, rows)[pick]
        columns[s.NO_RESISTOR] = (ohms >= self.charger.values.get("r_shutdown", np.inf)).astype(np.int64)
        return _Block(times, columns, _Resistors(self.charger, ohms))

    @property
    def mode(self) -> int | None:
        """The charger's state, which chooses the current that it asks for, and so the thresholds that follow that."""
        return self.charger.state if self.charger else None

    def settle(self, micros: int) -> bool:
        """Runs the logic at one instant until it rests, and reports what changed.

        Returns whether the charger was in another state at any point.
        """
        words, signals, now = self.table.words, self.signals, micros & comparators.TIME_MASK
        decided: set[int] = set()
        mode, wavered = self.mode, False
        for _ in range(16):  # a filter set to zero can leave a chip with no rest
            s.limit(signals)
            s.derive(signals)
            changed = comparators.scan(words, signals, now)
            if not decided and not self.events:
                changed = -1
            if not changed:
                break
            words[comparators.CHANGED] = 0
            for group, machine in self.machines.items():
                if changed >> group & 1:
                    machine.decide(now)
                    decided.add(group)
            wavered |= self.mode != mode
        for group in sorted(decided):
            self.report(group, micros)
        wait = lookahead.wait(self.table, now)
        self.deadline = None if wait is None else micros + max(wait, 1)
        self.micros, self.restless = micros, wait == 0
        return wavered

    def report(self, group: int, micros: int) -> None:
        machine, before = self.machines[group], self.shown[group]
        is_protector, status, fired = machine is self.protector, machine.status, machine.take_fired()
        if status == before:
            return
        if len(self.events) >= MOST_EVENTS:
            raise InputError(
                f"more than {MOST_EVENTS} events by {micros / 1e6:g} s: replay a shorter piece of the log."
            )
        self.shown[group] = status
        event = Event(
            t=micros / 1e6,
            chip=machine.chip.name,
            state=machines.state_name(machine.chip, status),
            pins=dict(machines.pins(machine.chip, status)),
            thermal=bool(status & charger.THERMAL),
            i_set=0.0 if is_protector else self.signals[s.CHIP_LIMIT] / 1e6,
            v_set=0.0 if is_protector else machine.float_uv / 1e6,
            why=machine.why(fired, self.signals, before < 0),
            is_protector=is_protector,
        )
        self.events.append(event)

    def load(self, block: _Block, row: int) -> None:
        for signal, value in zip(_INPUTS, block.inputs[row].tolist(), strict=True):
            self.signals[signal] = value
        if resistors := block.resistors:
            self.charger.set_resistor(float(resistors.ohms[row]))
            if self.mode in resistors.asks:  # at once, or the row would be held against the limit of the one before
                self.signals[s.ASKED] = resistors.asks[self.charger.state][row]

    def step(self, block: _Block, row: int) -> None:
        """Runs the logic up to a row, and on it."""
        micros = int(block.micros[row])
        while self.deadline is not None and self.deadline <= micros:
            self.settle(self.deadline)
        self.load(block, row)
        self.settle(micros)

    def crossings(self, block: _Block) -> _Crossings:
        """In the charger's present state: the first and last rows, and those in another zone than the row before."""
        signals: list[Any] = list(self.signals)
        for signal, column in block.columns.items():
            signals[signal] = column
        if block.resistors:
            signals[s.ASKED] = block.resistors.asks.get(self.charger.state, 0)
        s.limit(signals)
        s.derive(signals)
        zones = self.memo.zones(signals, len(block.micros))
        if block.resistors:  # the termination threshold moves from row to row, so the table does not hold it
            zones = 2 * zones + (signals[s.CURRENT] < block.resistors.term)
        found = np.flatnonzero(np.concatenate([[True], zones[1:-1] != zones[:-2], [True]]))
        return found.tolist(), block.micros[found].tolist(), zones[found].tolist()

    def learn(self, block: _Block, row: int, micros: int, state: State, cause: Hashable) -> State | None:
        """Runs the logic itself, and remembers a move that shows nothing.

        Returns None if the zones no longer hold, as the charger is in another state, or if it finds no rest.
        """
        self.memo.restore(state)
        self.load(block, row)
        mode, events, doubtful = self.mode, len(self.events), self.memo.fresh(state, micros)
        wavered = self.settle(micros)
        if self.mode != mode or self.restless:
            return None
        after = self.memo.capture(micros)
        if len(self.events) == events and not wavered and not doubtful:
            state.moves[cause] = (after, self.memo.fresh(after, micros))
        return after

    def recall(self, block: _Block, row: int, crossings: _Crossings) -> int:
        """Goes on from a row that has been taken, for as long as learn() allows. Returns the last row taken."""
        (rows, times, zones), due = crossings, self.memo.due
        state: State | None = self.memo.capture(self.micros)
        deadline, place = _NEVER if self.deadline is None else self.deadline, bisect_right(rows, row)
        while state and place < len(rows):
            micros = times[place]
            cause: Hashable = zones[place]
            if expired := deadline <= micros:
                micros, cause = (
                    deadline,
                    (zones[place - 1], *[timer for timer in state.timers if due[timer] == deadline]),
                )
            else:
                place += 1
            if move := state.moves.get(cause):
                state, started = move
                for timer in started:
                    due[timer] = micros + state.timers[timer]
            else:
                row = max(row, int(block.micros.searchsorted(micros)) - 1) if expired else rows[place - 1]
                state = self.learn(block, row, micros, state, cause)
            deadline = _NEVER
            for timer in state.timers if state else ():
                if due[timer] < deadline:
                    deadline = due[timer]
        if not state:
            return row
        self.memo.restore(state)
        self.load(block, rows[-1])
        self.micros, self.deadline = times[-1], None if deadline == _NEVER else deadline
        return rows[-1]

    def take(self, block: _Block) -> None:
        known: dict[int | None, _Crossings] = {}
        row, count = 0, len(block.micros)
        while row < count:
            self.step(block, row)
            while row + 1 < count and count > _FEW_ROWS and not self.restless:
                if (mode := self.mode) not in known:
                    known[mode] = self.crossings(block)
                row = self.recall(block, row, known[mode])
            row += 1

    def run(self) -> list[Event]:
        for block in self.blocks():
            self.take(block)
        return self.events


def _check(log: "Log", setup: chips.Setup) -> None:
    resistors = log.extra.get("RPROG / ohm") if setup.charger and "rprog" in setup.charger.values else None
    if resistors is not None and not np.all(resistors >= 10):
        row = int(np.argmin(resistors >= 10))
        raise InputError(f"RPROG is {resistors[row]:g} ohm at {log.time[row]:g} s: use at least 10, or inf for open.")
    supplies = log.extra.get("VCC / V")
    chips.warn_of_misuse(
        setup,
        vcc=None if supplies is None or not setup.charger else chips.worst_supply(setup.charger, np.unique(supplies)),
        ohms=None if resistors is None else float(resistors.min()),
    )
    if setup.protector and "v_flat" in setup.protector.values:
        flat = np.where(log.voltage < setup.protector.values["v_flat"], log.current, 0)
        chips.warn_of_flat_charge(setup.protector, float(log.voltage[flat.argmax()]), float(flat.max()))


def replay(log: "Log", setup: chips.Setup) -> list[Event]:
    """The events of the chips in `setup` on this log. Each row holds until the next, and the last ends the run."""
    log.require_voltage("replaying a chip")
    _check(log, setup)
    return _Replay(log, setup).run()

"""What is around any board: the supply, the load and the cells, and the time that moves them.

Time is in microseconds and only runs forwards. Each call first brings the analog side up to the time it is given.
A board is a subclass, in `boards/`, which joins the RP2040's pins to the circuit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from chargebench.cells.model import Cell, FixedCell
from chargebench.logs.notes import CHANGE
from chargebench.scenarios.faults import MCU_FAULTS
from chargebench.scenarios.key_table import CELL_STEP_KEYS, KEYS
from chargebench.scenarios.product import Power
from chargebench.scenarios.wording import cells_text, start_note
from chargebench.sim.brownout import Brownout
from chargebench.sim.circuit import Circuit, Point
from chargebench.sim.journal import Journal
from chargebench.sim.scenario import Scenario
from chargebench.sim.steps import Agenda, Step

AMBIENT_COMMAND = "BENCH:SET ambient,"
_SHORTED = (0.0, 0.01)
_LONGEST_STEP_US = 10_000_000  # of the cell's equations, and so between two rows of a log
_PAUSE_US = 1000  # a heartbeat that misses this long has ceased
_PLAYED_KEYS = ("load", "ce", "source_resistance", "lead_resistance", "ambient")  # with a virtual cell, the board's
_PLAYING_VCC = 5.2  # the supply that a board then needs for itself
_CELL_FAULTS = {"cell_short": 0.0, "cell_high": 4.42}  # and the voltage at which each leaves the cell


class Truth(NamedTuple):
    """The true state of the bench. With no cell, `volts` is BAT's."""

    us: float
    volts: float
    amperes: float
    vcc: float
    bat: float
    stage_a: float
    ambient_c: float
    cell_c: float
    cells: Sequence[float] = ()  # each one's voltage, from the lowest in the pack up
    soc: float | None = None


class World(ABC):
    """`board` holds the constants of the board's own file."""

    def __init__(self, scenario: Scenario, board: Any, circuit: Circuit) -> None:
        self.board, self.circuit = board, circuit
        self.us = 0.0
        self.on_truth: Callable[[Truth], None] | None = None  # after each step of a run
        self.on_edge: Callable[[float, int], None] | None = None  # the time and the pins, when a slow pin changes
        self.on_change: Callable[[], None] = lambda: None  # after anything that may move an input pin or a deadline
        self.on_apply: Callable[[str, Any], None] = lambda key, value: None  # after a change of the bench
        self.on_mcu_fault: Callable[[str], None] = lambda name: None
        self.on_command: Callable[[str], None] = lambda line: None  # a change that is a setting of the firmware
        self.detach_product: Callable[[], None] = lambda: None  # a simulated product puts its own here
        self.on_bat: Callable[[float], None] | None = None  # after each step, for a product that runs from BAT
        self.product_a, self.product_ce = 0.0, True  # what that product draws, and whether it leaves CE high
        self.run_us = 0.0  # when the latest run began
        self.journal = Journal()  # of that run
        self.beating = False
        self.beat_us = -math.inf  # the last heartbeat edge
        self.disturbances = 0  # counts sudden changes of the circuit
        self.converted_us = 0.0  # when a tick last took its samples
        self._opened_us = self._broken_us = 0.0
        self.load(scenario)

    # What a board supplies.

    @abstractmethod
    def _drive(self) -> None:
        """Sets the circuit's switches and limits from the pins and the board's ICs."""

    @abstractmethod
    def _observe(self, micros: float, point: Point) -> None:
        """Lets the ICs that average take in a step of the circuit."""

    @abstractmethod
    def _break_board(self, name: str) -> None:
        """Does what a fault does beyond being in `faults`."""

    @abstractmethod
    def _mend_board(self) -> None: ...

    @abstractmethod
    def power_on(self) -> None:
        """The ICs that the Pico feeds start afresh."""

    def load(self, scenario: Scenario) -> None:
        """Puts a scenario's cell and surroundings on this board. Its steps count from the start of the next run."""
        self.detach_product()
        self.scenario, self.bench = scenario, dict(scenario.bench)
        self.plays_cell = scenario.cell.virtual
        self.through_protector = scenario.setup.protector is not None and not self.plays_cell
        self.first_steps = () if self.plays_cell else scenario.steps  # they count from the start of the next run
        self._cell_taken = ""  # how the cell was connected before wire() took it away
        if scenario.cell.virtual:  # the board plays the scenario, with nothing around it
            self.bench |= {key: KEYS[key].default for key in _PLAYED_KEYS} | {"cell": "absent", "vcc": _PLAYING_VCC}
            self._cell_taken = scenario.bench["cell"]
        self.cells = scenario.cell.build(scenario.setup.cells, self.bench["ambient"])
        self.cell_volts = [cell.voltage for cell in self.cells]
        self.brownout = Brownout(self.bench)
        self._sound_cell: Cell | FixedCell | None = None  # the one that a fault has replaced
        self.start_us: float | None = None  # until then, the cells rest
        self.agenda = Agenda(self._present, lambda step: self.journal.add_step(self.us, step))
        self._rprog = scenario.setup.charger and scenario.setup.charger.resistor
        self.faults: dict[str, float] = {}  # and when each began
        self._mend_board()
        self.pass_c = self._room_c()
        self.charge_as, self.highest_v = 0.0, max(self.cell_volts)
        self.point = Point(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._refresh()
        self.point = self.circuit.solve(self._source(0.0))

    def wire(self, through_protector: bool, cell_away: bool) -> bool:
        """Moves the cell's leads, as a user would for another kind of run. Returns whether anything has changed."""
        before = self.through_protector, self.bench["cell"]
        supplies = (self.scenario.setup.default_vcc, _PLAYING_VCC)
        if cell_away != self.plays_cell and self.bench["vcc"] == supplies[self.plays_cell]:
            self.bench["vcc"] = supplies[cell_away]
        self.through_protector, self.plays_cell = through_protector and not cell_away, cell_away
        if cell_away and self.bench["cell"] != "absent":
            self._cell_taken, self.bench["cell"] = self.bench["cell"], "absent"
        elif self._cell_taken and not cell_away:
            self.bench["cell"], self._cell_taken = self._cell_taken, ""
        self._refresh()
        return before != (self.through_protector, self.bench["cell"])

    def follow_product(self, amperes: float, ce: bool) -> None:
        """A simulated product's load adds to the bench's own, and either of the two can pull CE low."""
        was_a, was_ce = self.product_a, self.product_ce
        self.product_a, self.product_ce = amperes, ce
        if amperes != was_a:
            self._refresh()
            self.on_apply("load", self.circuit.load_a)
        if ce != was_ce:
            self._refresh()
            self.on_apply("ce", self.ce_is_high)

    @property
    def ce_is_high(self) -> bool:
        return bool(self.bench["ce"] and self.product_ce)

    # Time.

    def schedule(self, at_us: float, key: str, value: Any) -> None:
        self.agenda.add_change(at_us, key, value)
        self.on_change()

    def schedule_step(self, step: Step, zero_us: float) -> None:
        self.agenda.add(step, zero_us)
        self.on_change()

    def cancel_pulses(self, plain_steps_too: bool = False) -> None:
        if self.agenda.pulses(self.us):
            self.journal.add_text(self.us, "the pulses are cancelled", CHANGE)
        for change in self.agenda.cancel_pulses(plain_steps_too):
            self.apply(*change)

    @property
    def stopped_us(self) -> float | None:
        """If the heartbeat has ceased and no current can flow: when the last switch opened, or else the last beat.

        A fault that stops the beat comes just after it, and the run cannot end before its cause.
        """
        circuit = self.circuit
        if circuit.stage_on or circuit.charge_on or circuit.discharge_on or self.us < self.beat_us + _PAUSE_US:
            return None
        return max(self.beat_us, self._opened_us, min(self._broken_us, self.beat_us + _PAUSE_US))

    @property
    def next_change_us(self) -> float:
        return self.agenda.next_us

    def sync(self, us: float) -> None:
        while True:
            expiry = self.beat_us + self.board.HEARTBEAT_HOLD_US if self.beating else math.inf
            due = min(expiry, self.agenda.next_us)
            end = due if due < us else us
            if self.us + _LONGEST_STEP_US < end:
                self._step(self.us + _LONGEST_STEP_US)
                continue  # which may have put something on the agenda
            if end > self.us:
                self._step(end)
            if due > us:
                return
            if due == expiry:
                self.beating = False
                self._refresh()
            else:
                for change in self.agenda.pop():
                    self.apply(*change)

    def _source(self, seconds: float) -> tuple[float, float] | None:
        state = self.bench["cell"]
        if state in ("absent", "shorted", "cut_off"):
            return _SHORTED if state == "shorted" else None
        self._sources = [cell.source(seconds) for cell in self.cells]
        emf, ohm = self._sources[0] if len(self.cells) == 1 else map(sum, zip(*self._sources, strict=True))
        return (emf, ohm) if state == "connected" else (-emf, ohm)

    def _room_c(self) -> float:
        """A fixed cell is an instrument, and `ambient` is then the virtual die's alone."""
        return 25.0 if self.scenario.cell.data is None else self.bench["ambient"]

    def _step(self, us: float) -> None:
        if us <= self.us:
            return
        micros, self.us, started = us - self.us, us, self.start_us is not None
        seconds, room, state = micros / 1e6, self._room_c(), self.bench["cell"]
        bat = self.point.bat
        self.point = point = self.circuit.advance(self._source(seconds if started else 0.0), bat, seconds)
        if self._can_brown_out:
            self.point = point = self._follow_brownout(bat, seconds if started else 0.0, seconds)
        if state == "cut_off":  # the sense leads are on the pack's terminals, outside its switch
            self.point = point = point._replace(sense=point.bat)
            self.cell_volts = [cell.source(0.0)[0] for cell in self.cells]
        amperes = point.cell_a if state == "connected" else -point.cell_a if state == "reversed" else 0.0
        if state in ("connected", "reversed"):
            self.cell_volts = [emf + ohm * amperes for emf, ohm in self._sources]
            self.highest_v = max(self.highest_v, *self.cell_volts) if started else self.highest_v
        self._observe(micros, point)
        if self.on_bat:
            self.on_bat(point.bat)
        if not started:
            return
        for cell in self.cells:
            cell.advance(amperes, seconds, room)
        self.charge_as += amperes * seconds
        if us >= self.journal.trace_us:
            self.journal.trace(us, self.soc)
        if self.on_truth:
            self.on_truth(self.truth())

    def _follow_brownout(self, bat_before: float, cell_seconds: float, seconds: float) -> Point:
        """Stops or starts the load after a step. Returns its point, in which no load flows under the cutoff."""
        brownout, circuit, point = self.brownout, self.circuit, self.point
        has_begun = self.beating and self.us > self.run_us + _PAUSE_US
        if circuit.through_protector and not (circuit.discharge_on or has_begun):
            return point  # the bench is at rest, with its switches open: a run is to begin with the product on
        cell, was_share, was_due_us = self._source(cell_seconds), brownout.share, brownout.due_us

        def bat_under(share: float) -> float:
            self._set_load(share)
            return circuit.solve(cell, point.bat).bat

        if brownout.share and point.bat < brownout.cutoff_v:
            brownout.stop(self.us)
            self._set_load(0.0)
            point = circuit.advance(cell, bat_before, seconds)
        elif brownout.share and self.us >= brownout.due_us:
            brownout.stop(self.us)
        elif not brownout.share:
            brownout.follow_while_off(self.us, point.bat, bat_under)
            self._set_load(0.0)
        if brownout.due_us not in (was_due_us, math.inf):
            self.agenda.add_call(brownout.due_us, list)  # which changes nothing, but has a step end then
        if was_share and not brownout.share:
            self.journal.add_brownout(self.us, brownout.cutoff_v)
        elif brownout.is_on and not was_share:
            self.journal.add_boot(self.us)
        if brownout.share != was_share:
            self._switch_load()
        return point

    def _switch_load(self) -> None:
        self._refresh()
        self.on_apply("load", self.bench["load"] if self.brownout.share else 0.0)

    def _set_load(self, share: float) -> None:
        load = self.bench["load"]
        if isinstance(load, Power):
            self.circuit.load_a, self.circuit.load_w = self.product_a, load.watts * share
        else:  # an outside charger does not brown out
            self.circuit.load_a, self.circuit.load_w = self.product_a + min(load, load * share), 0.0

    def truth(self) -> Truth:
        point, state = self.point, self.bench["cell"]
        volts = (
            point.bat if state == "absent" else sum(self.cell_volts) if state == "cut_off" else point.sense + point.vm
        )
        measured = volts, point.cell_a, point.vcc, point.bat, point.stage_a
        return Truth(self.us, *measured, self.bench["ambient"], self.cell_c, self.cell_volts, self.soc)

    @property
    def soc(self) -> float | None:
        """A pack's is that of its emptiest cell."""
        soc = self.cells[0].soc
        return soc if soc is None or len(self.cells) == 1 else min(cell.soc or 0.0 for cell in self.cells)

    def tap_volts(self) -> tuple[float, float]:
        """The two taps of a pack of three, against GND. A pack's own switch is in its minus lead."""
        state = self.bench["cell"]
        if len(self.cells) != 3 or not self.bench["taps"] or state not in ("connected", "cut_off"):
            return 0.0, 0.0
        bottom, middle, top = self.cell_volts
        if state == "cut_off":
            bottom = self.point.bat - top - middle
        return bottom, bottom + middle

    # What a scenario, or a test, changes.

    def _present(self, key: str) -> Any:
        """What apply() takes to bring a key back to where it is now."""
        if key.startswith("fault."):
            return key.removeprefix("fault.") in self.faults
        if key == "cell_voltage":
            volts = tuple(cell.voltage for cell in self.cells)
            return volts[0] if len(set(volts)) == 1 else volts
        if key in CELL_STEP_KEYS:
            return getattr(self.cells[0], key, None)
        return self._rprog if key == "rprog" else self.bench[key]

    def apply(self, key: str, value: Any) -> None:
        if key == "fault":
            self._break(value)
        elif key.startswith("fault."):
            (self._break if value else self._mend)(key.removeprefix("fault."))
        elif key == "cell_voltage":
            self.cells = [FixedCell(v) for v in (value if isinstance(value, tuple) else [value] * len(self.cells))]
            self._sound_cell = None
        elif key in CELL_STEP_KEYS:
            self.journal.trace(self.us, self.soc)
            for cell in self.cells:
                if isinstance(cell, Cell):
                    cell.rest_at(value) if key == "soc" else setattr(cell, key, value)
            self.journal.trace(self.us + 1, self.soc)
        elif key == "rprog":
            self._rprog = value
            self.on_command(f"CHIP:SET rprog,{'OPEN' if value == math.inf else value}")
        else:
            self.bench[key] = value
            self._cell_taken = "" if key == "cell" else self._cell_taken
            if key == "load_cutoff" and not (value or self.brownout.is_on):
                self.brownout.run()
                self._switch_load()
        if key == "ambient":
            self.on_command(f"{AMBIENT_COMMAND}{value}")
        self._refresh()
        self.on_apply(key, value)

    def _break(self, name: str) -> None:
        self._broken_us = self.us
        if name in MCU_FAULTS:
            self.on_mcu_fault(name)
        elif name == "none":
            self.faults.clear()
            self._spoil_cell()
            self._mend_board()
        else:
            self.faults[name] = self.us
            if name in _CELL_FAULTS:
                self._spoil_cell()
            self._break_board(name)

    def _spoil_cell(self) -> None:
        """Replaces the middle cell as the latest of its faults says. With none left, the sound one comes back."""
        middle, names = len(self.cells) // 2, self.faults.keys() & _CELL_FAULTS.keys()
        if names:
            self._sound_cell = self._sound_cell or self.cells[middle]
            self.cells[middle] = FixedCell(_CELL_FAULTS[max(sorted(names), key=self.faults.__getitem__)])
        elif self._sound_cell:
            self.cells[middle], self._sound_cell = self._sound_cell, None

    def _mend(self, name: str) -> None:
        self.faults.pop(name, None)
        if name in _CELL_FAULTS:
            self._spoil_cell()
        self._mend_board()
        for other in self.faults:
            self._break_board(other)

    def _refresh(self) -> None:
        """Sets the circuit from the board and the bench."""
        circuit, bench = self.circuit, self.bench
        before = (circuit.stage_on, circuit.bleed, circuit.charge_on, circuit.discharge_on, circuit.pull_down)
        was_a, was_v = circuit.limit_a, circuit.limit_v
        self._drive()
        circuit.vcc, circuit.source_ohm = bench["vcc"], bench["source_resistance"]
        circuit.product_farad = bench["capacitance"]
        circuit.vcc_limit_a, circuit.vcc_load_a = bench["vcc_limit"], bench["vcc_load"]
        circuit.lead_ohm, self._can_brown_out = bench["lead_resistance"], bench["load_cutoff"] > 0
        self._set_load(self.brownout.share)
        after = (circuit.stage_on, circuit.bleed, circuit.charge_on, circuit.discharge_on, circuit.pull_down)
        if (
            after != before
            or abs(circuit.limit_a - was_a) > 0.001 + 0.02 * was_a
            or abs(circuit.limit_v - was_v) > 0.01
        ):
            self.disturbances += 1
        if any(before) and not any(after):
            self._opened_us = self.us
        self.on_change()

    def _beat(self, us: float, high: bool) -> None:
        """An edge of the heartbeat. The first starts the scenario."""
        resumed = us > self.beat_us + _PAUSE_US  # a new run, though the last one's hold may not have run out
        if resumed and not high:
            return  # the pin going to rest
        if self.start_us is None:
            self.start_us = self.converted_us
            for step in self.first_steps:
                self.schedule_step(step, self.start_us)
        self.beat_us = us
        if not self.beating or resumed:
            self.run_us = self.converted_us
            self._begin_journal()
            self.sync(us)
            self.beating = True
            self._refresh()

    def _begin_journal(self) -> None:
        self.journal = journal = Journal(self.run_us)
        around = {key: self.agenda.resting(key) for key in self.bench}
        journal.add(start_note(cells_text(self.cells), around | {f"fault {name}": True for name in self.faults}))
        journal.trace(self.run_us, self.soc)
        for step in self.agenda.pulses(self.us, begun=True):
            journal.add_step(self.run_us, step)

    @property
    def cell_c(self) -> float:
        if "cell_hot" in self.faults:
            return 70.0
        return -20.0 if "cell_frozen" in self.faults else self.cells[0].temperature_c

"""A simulated board whose circuit is its netlist. Each board's spice/loop.py names the nodes, and adds its own.

The converters, the DACs and the cell's chemistry are the fast simulator's models, joined to the netlist's nodes.
So are the run mark, and what the RP2040 reads back from its own outputs. A pin that is let go counts as low.
"""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

from chargebench.sim.boards.powered import PoweredBoard
from chargebench.sim.circuit import Circuit, Point
from chargebench.sim.cpython.pace import TICK_US
from chargebench.sim.parts import Draw
from chargebench.sim.scenario import Scenario

from ..spice.bench import LEAD_HENRY, Bench
from ..spice.transient import LONGEST_STEP_S, Transient
from . import refusals
from .elements import closed, ohms, resistor, source, take_over
from .errors import with_errors

Cell = tuple[float, float] | None  # its voltage and resistance

_STAGE_STEP_S = 50e-6  # the longest while the stage is on: longer steps would smooth an oscillation away
_MISSED_BEAT_US = 1.5 * TICK_US
_METER_US = 20_000  # a multimeter averages over a cycle of the mains
_PASS_SHORT_OHM = 0.01
_CELL_CURRENT = "vcell#branch"
_SURROUNDINGS = (
    source("supply", "supply"),
    resistor("supply_lead", "supply", "vcc"),
    # A load lets go as BAT nears 0 V. A negative one is an outside charger, which reaches at most the supply.
    source("load", "load"),
    "Bdrawn bat 0 I=max(v(load),0)*tanh(max(v(bat),0)/0.1)+min(v(load),0)*tanh(max(v(supply,bat),0)/0.1)",
    # The product's capacitor, whose size can change: BAT gives a multiple of what 1 µF takes from a copy of BAT.
    source("farads", "farads"),
    "Bproduct_copy product_copy 0 V=v(bat)",
    "Vproduct product_copy product_esr 0",
    "Rproduct product_esr product_plate 3",
    "Cproduct product_plate 0 1u",
    "Bproduct bat 0 I=i(Vproduct)*v(farads)",
    resistor("lead", "bat", "lead"),
    f"Llead lead plus {LEAD_HENRY}",
    "Rskin lead plus 200",
    resistor("inside", "plus", "emf"),
    source("cell", "emf", "minus"),
    resistor("to_ground", "minus", "0"),
    resistor("ce_low", "ce_pin", "0"),
    resistor("pass_short", "pass_s", "pass_d"),
)


class _NetlistCircuit(Circuit):
    """Has the netlist answer whatever the world asks of its circuit."""

    present: Callable[[Cell], Point]
    step: Callable[[Cell], Point]

    def solve(self, cell: Cell, bat: float = 0.0, seconds: float = math.inf) -> Point:
        return self.present(cell)

    def advance(self, cell: Cell, bat: float, seconds: float) -> Point:
        return self.step(cell)


class NetlistBoard(PoweredBoard):
    """Put it before the board's Model among a class's bases. `means` has each probe's mean over the last step."""

    CORNERS: ClassVar[Mapping[str, dict[str, float]]]
    OUTPUTS: ClassVar[tuple[str, ...]]  # the pins that drive the netlist, by their names in board.py
    INPUTS: ClassVar[Mapping[str, str]]  # the node on each pin that the firmware reads as high or low
    MONITOR: ClassVar[tuple[str, str, str]]  # the nodes on its VBUS, IN+ and IN-
    PROBES: ClassVar[tuple[str, ...]]  # the other nodes that the board reads
    TRIGGERS: ClassVar[tuple[tuple[str, str], ...]] = ()  # the inputs of each comparator with hysteresis
    EXACT: ClassVar[tuple[str, ...]] = ()  # resistors whose errors tolerances.py already gives to a converter

    netlist: Transient

    def __init__(self, scenario: Scenario, corner: str) -> None:
        self._corner, self._started = self.CORNERS[corner], False
        self.has_usb, self._emf = True, 0.0
        self._edge_us, self._has_risen = -math.inf, False  # of the heartbeat
        self._recent_bat: deque[tuple[float, float, float]] = deque()  # each step's end, length and mean
        super().__init__(scenario)

    # What each board supplies.

    @abstractmethod
    def _spice_bench(self, draw: Draw) -> Bench:
        """With the board's own terminals in `extra`, and in `corner` any parameters that are drawn."""

    @abstractmethod
    def _own_levels(self) -> dict[str, float]:
        """Of the sources that only this board has."""

    # The netlist.

    def _fit(self, draw: Draw) -> Circuit:
        """The Model fits the ICs, with the errors that this seed gives them in the fast simulator."""
        super()._fit(draw)  # type: ignore[safe-super]
        self._gpios = [getattr(self.board, f"PIN_{name}") for name in self.OUTPUTS]
        self._outputs, self._stage_pin = self.mask(*self.OUTPUTS), self.mask("STAGE_ON")
        self._input_nodes = [(self.mask(name), node) for name, node in self.INPUTS.items()]
        bench = self._spice_bench(draw)
        bench = replace(bench, vcc=None, cell_v=None, pins=dict.fromkeys(self._gpios, 0))
        bench = replace(bench, corner=bench.corner | self._corner, extra="\n".join((*_SURROUNDINGS, bench.extra)))
        parts = {ref: part for ref, part in bench.PARTS.items() if not ref.startswith("TH")}  # thermistors vary here
        self._deck = bench.text(with_errors(parts, draw, self.EXACT))
        circuit = _NetlistCircuit(board=self.board, bias_a=0.0, bias_siemens=0.0)  # the netlist has its own
        circuit.present, circuit.step = self._present_point, self._next_point
        return circuit

    def _levels(self, cell: Cell) -> dict[str, float]:
        circuit = self.circuit
        self._emf = cell[0] if cell else self._emf  # a cell keeps its voltage as it is pulled
        levels = {f"gp{gpio}": float(self.pins >> gpio & 1) for gpio in self._gpios}
        return levels | {
            "usb": float(self.has_usb),
            "hold": float(self._has_risen),
            "alert": float(self.monitor.alert),
            "limit_a": self.dac.volts(0),
            "limit_v": self.dac.volts(1),
            "supply": circuit.vcc,
            "supply_lead": ohms(circuit.source_ohm),
            "load": circuit.load_a,
            "farads": circuit.product_farad * 1e6,
            "lead": ohms(circuit.lead_ohm),
            "inside": ohms(cell[1] if cell else math.inf),
            "cell": self._emf,
            "to_ground": closed(not circuit.through_protector),
            "ce_low": closed(not self.ce_is_high, 1.0),
            "pass_short": closed("pass_short" in self.faults, _PASS_SHORT_OHM),
            "cell_ntc": ohms(self._cell_ntc_ohms()),
            **self._own_levels(),
        }

    def _present_point(self, cell: Cell) -> Point:
        """The first call powers the netlist up."""
        if not self._started:
            levels = self._levels(cell)
            probes = ("bat", "vcc", "plus", "minus", "enable", _CELL_CURRENT, *self.MONITOR, *self.INPUTS.values())
            self.netlist = Transient(take_over(self._deck, levels), levels, (*probes, *self.PROBES), self.TRIGGERS)
            self.means, self._started = self.netlist.take_means(), True
        return self._point(cell)

    def _run_netlist(self, cell: Cell, us: float, watch: str = "") -> None:
        self.netlist.set(self._levels(cell))
        is_on = self.netlist.is_high("enable") or self.pins & self._stage_pin
        self.netlist.run(us / 1e6, _STAGE_STEP_S if is_on else LONGEST_STEP_S, watch)

    def _next_point(self, cell: Cell) -> Point:
        self._run_netlist(cell, self.us)
        self.means = self.netlist.take_means()
        self.circuit.stage_on = self.netlist.is_high("enable")
        return self._point(cell)

    def _point(self, cell: Cell) -> Point:
        """Voltages are those of this instant. Currents are means, so that no charge is lost between two steps."""
        now, stage_a = self.netlist.now, self._shunt_v() / self.board.SHUNT_OHM
        if cell is None:
            return Point(now["bat"], stage_a, 0.0, now["vcc"], 0.0, 0.0)
        return Point(now["bat"], stage_a, self.means[_CELL_CURRENT], now["vcc"], now["plus"], -now["minus"])

    def _shunt_v(self) -> float:
        return self.means[self.MONITOR[1]] - self.means[self.MONITOR[2]]

    def sync_to_edge(self, us: float, node: str) -> None:
        """As sync(), but it stops early where this node changes its logic level, or the bench changes."""
        us = min(us, self.next_change_us)
        self._run_netlist(self._source(0.0), us, node)
        self.sync(us if us < self.netlist.seconds * 1e6 + 0.01 else self.netlist.seconds * 1e6)

    # The world's side.

    def load(self, scenario: Scenario) -> None:
        refusals.check_scenario(scenario)
        super().load(scenario)

    def _drive(self) -> None:
        """The netlist takes its levels as each step begins."""

    def _step(self, us: float) -> None:
        """In pieces that are short beside a conversion, and beside the heartbeat's timer."""
        while self.us < us:
            self._has_risen &= self.us < self._edge_us + _MISSED_BEAT_US
            is_converting = any(converter.left_us > 0 for converter in self._converting.values())
            is_busy = is_converting or self._has_risen or self.circuit.stage_on
            super()._step(min(us, self.us + (TICK_US if is_busy else LONGEST_STEP_S * 1e6)))

    def _observe(self, micros: float, point: Point) -> None:
        """The fast simulator's monitor reads BAT and the current, so it is given those that its pins stand for."""
        super()._observe(micros, point._replace(bat=self.means[self.MONITOR[0]] * self.board.MONITOR_BUS_SCALE))
        self._recent_bat.append((self.us, micros, self.means["bat"]))
        while self._recent_bat[0][0] < self.us - _METER_US:
            self._recent_bat.popleft()

    def metered_bat(self) -> float:
        """BAT as a multimeter shows it, without its ripple."""
        steps = self._recent_bat
        return sum(micros * volts for _, micros, volts in steps) / sum(micros for _, micros, _ in steps)

    # The RP2040's side.

    def set_pins(self, us: float, pins: int) -> None:
        """The heartbeat reaches its timer as the model's `hold`, from a rising edge until an edge is missed.

        The timer then runs out by itself, up to 0.6 ms late. Solving each edge would be many times slower.
        """
        changed = pins ^ self.pins
        if changed & self._outputs or (changed & self._beat_pin and not self._has_risen):
            self.sync(us)
        if changed & pins & self._stage_pin:
            self._has_risen = False  # a timer that STAGE_ON releases must wait for the next rising edge
        if changed & self._beat_pin:
            self._edge_us = us
            self._has_risen |= bool(pins & self._beat_pin)
        super().set_pins(us, pins)

    def levels(self) -> int:
        levels = super().levels()
        for mask, node in self._input_nodes:
            levels = levels | mask if self.netlist.is_high(node) else levels & ~mask
        return levels

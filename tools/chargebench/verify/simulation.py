"""Stimulus from the simulated bench: an ideal source for the cell, a supply, a load, and probes on the pins."""

import dataclasses
from collections.abc import Sequence

from chargebench import boards, chips
from chargebench.client import Bench, Event, Simulation
from chargebench.sim.boards.base import status_level
from chargebench.verify.stimulus import TICK_S, Can, Level, Point, Step, Stimulus, staircase, start_times, ticks

_NEAR_S = 2 * TICK_S  # pins follow a tick's start by less than this, and the short-circuit path leads it by less
_SETTLES_S = 0.13  # for the monitor to see a steady BAT
_RESTLESS_S = 0.3  # the supervisor compares its meters, and they disagree for as long as BAT keeps moving


def wire(simulation: Simulation, setup: chips.Setup) -> None:
    """Clears the bench of its cell, and wires it for this chip."""
    simulation.load({"chip": setup.parts[0].chip.base.name, "cell": {"model": "fixed"}})


class SimulatedBench(Stimulus):
    name = "simulated"
    proves = (
        "The whole firmware ran in closed loop on a simulated board, with an ideal source in place of the cell, ideal "
        "meters, and probes on the RP2040's pins. That proves the firmware against the board's model. It proves "
        "nothing about a physical board."
    )

    def __init__(self, bench: Bench, setup: chips.Setup, simulation: Simulation) -> None:
        super().__init__(bench, setup)
        self._simulation, self.can = simulation, self._on_this_board(set(Can) - {Can.VM})
        self._edges: list[tuple[float, dict[str, str]]] = []
        self._sent: dict[str, object] = {}
        self._restless_s = 0.0

    def _changes(self, level: Level) -> dict[str, object]:
        wanted: dict[str, object] = {"cell": "absent" if level.volts is None else "connected"}
        wanted |= {"source_volts": round(level.volts or 0.0, 6), "vcc": round(level.vcc, 6), "ce": level.ce}
        if self.setup.protector:
            wanted["load"] = round(-(level.amperes or 0.0), 6)
        else:
            wanted["source_limit"] = None if level.amperes is None else round(level.amperes, 6)
        changes = {key: value for key, value in wanted.items() if key not in self._sent or self._sent[key] != value}
        self._sent = wanted
        return changes

    def start(self, level: Level) -> None:
        wire(self._simulation, self.setup)
        self._simulation.attach_source()
        self._simulation.set(**self._changes(level))
        self._simulation.wait(_SETTLES_S)
        self.part_spread = self._simulation.truth()["board_spread"]
        self._simulation.edges()
        self.bench.start()

    def _rest_if_due(self, steps: Sequence[Step]) -> None:
        calm = [n for n, step in enumerate(steps) if step.seconds >= _SETTLES_S and not step.ramp]
        ahead = sum(step.seconds for step in steps[: calm[0] if calm else None])
        if self._restless_s and self._restless_s + ahead > _RESTLESS_S:
            self._simulation.wait(_SETTLES_S)
            self._restless_s = 0.0
        self._restless_s = sum(step.seconds for step in steps[calm[-1] + 1 :]) if calm else self._restless_s + ahead

    def _play(self, steps: Sequence[Step]) -> tuple[list[float], list[Point]]:
        self._rest_if_due(steps)
        held = [step for flight in staircase(steps, ticks) for step in flight]
        times = start_times(0.0, held)
        changes = [{"time": round(t, 7)} | self._changes(step.level) for t, step in zip(times, held, strict=False)]
        start, rows = self._simulation.record(times[-1], changes)
        return start_times(start, steps), [Point(*row) for row in rows]

    def _terminals(self, levels: dict[str, bool]) -> dict[str, str]:
        if self.setup.protector:
            closed = (levels["CHARGE_ON"], levels["DISCHARGE_ON"] and levels["SHORT_OK"])
            shown = ["on" if switch else "off" for switch in closed]
        else:
            shown = [status_level(terminal, levels.get) for terminal in ("CHRG", "STDBY")]
        return {pin: level for pin, level in zip(self.setup.parts[0].chip.terminals, shown, strict=False) if pin}

    def shows(self, level: str) -> str:
        return "hiz" if boards.lacks_level(self.board.NAME, level) else level

    def _observe(self, events: list[Event]) -> list[Event]:
        """Each event gets the pins that the probes saw, and the time at which they moved."""
        self._edges = self._edges[-1:]
        for t, levels in self._simulation.edges():
            if self._edges and self._edges[-1][0] == t:
                self._edges.pop()  # the pins of one write come one by one
            if not self._edges or self._terminals(levels) != self._edges[-1][1]:
                self._edges.append((t, self._terminals(levels)))
        seen, since = [], -1.0
        for n, event in enumerate(events):
            until = min([event.t + _NEAR_S, *(after.t for after in events[n + 1 : n + 2])])
            t, pins = max((edge for edge in self._edges if edge[0] < until), key=lambda e: e[0], default=(-1.0, {}))
            moved = t > max(since, event.t - _NEAR_S)
            seen.append(dataclasses.replace(event, t=t if moved else event.t, pins=pins))
            since = t
        last = [*self._known, *seen][-1]
        if self._edges and self._edges[-1][1] != last.pins:  # they have moved with no event
            seen.append(dataclasses.replace(last, t=self._edges[-1][0], pins=self._edges[-1][1]))
        return seen

    def prog_volts(self) -> float:
        return float(self._simulation.truth()["prog"])

"""What `sim` and `charge` give back, and the running picture of the chips that their logs are labelled from."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from chargebench import units
from chargebench.chips.events import Event
from chargebench.logs.notes import Note


@dataclass
class Summary:
    """`end` is `done`, `duration`, `stopped` (by the user) or `fault:NAME`, and `reason` puts a fault in words."""

    duration_s: float
    charge_mah: float
    v_max: float
    end: str
    die_max_c: float = 25.0
    reason: str = ""

    @property
    def faulted(self) -> bool:
        return self.end.startswith("fault:")

    def __str__(self) -> str:
        figures = f"{units.show(self.duration_s, 's')}, {self.charge_mah:.4g} mAh, highest cell {self.v_max:.3f} V"
        end = "ran for" if self.end == "duration" else f"{self.end} after"
        return f"{end} {figures}" + (f"\n{self.reason}" if self.reason else "")


@dataclass
class Result:
    events: list[Event]
    summary: Summary
    notes: list[Note] = field(default_factory=list)

    def until(self, t: float) -> "Result":
        """Without the events and notes that come after this time."""
        events, notes = [each for each in self.events if each.t <= t], [each for each in self.notes if each.t <= t]
        return Result(events, self.summary, notes)

    def states(self, chip: str | None = None) -> list[str]:
        """The states that a chip went through, by default the first chip, without repeats."""
        names = [event.state for event in self.events if event.chip == (chip or self.events[0].chip)]
        return [name for n, name in enumerate(names) if not n or name != names[n - 1]]

    def to_json(self) -> dict[str, Any]:
        events, notes = [each.to_json() for each in self.events], [each.to_json() for each in self.notes]
        return {"events": events, "notes": notes, "summary": vars(self.summary)}


@dataclass
class Showing:
    """The last event of the charger and of the protector. `labels` are the fields of a Sample that they give."""

    last: dict[bool, Event] = field(default_factory=dict)
    labels: dict[str, Any] = field(default_factory=dict)

    def take(self, event: Event) -> str:
        """Takes the next event, and returns its note for a log."""
        self.last[event.is_protector] = event
        self._relabel()
        return f"{event.chip} {event.state}: {event.why}"

    def stop(self) -> None:
        """From here on, the bench is stopped, with every pin released."""
        for kind, event in self.last.items():
            pins = dict.fromkeys(event.pins, "off" if kind else "hiz")
            self.last[kind] = dataclasses.replace(event, state="off", pins=pins, thermal=False)
        self._relabel()

    def _relabel(self) -> None:
        charger, protector = self.last.get(False), self.last.get(True)
        self.labels = {
            "state": charger.state if charger else "",
            "protector_state": protector.state if protector else "",
            "pins": " ".join(event.pins_text for event in (charger, protector) if event),
            "thermal": bool(charger and charger.thermal),
        }

"""What a run's record says beside its chips' events: its settings, their changes, its explanations and its stop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from chargebench import units

SETTINGS, CHANGE, NOTE, STOP = KINDS = ("settings", "change", "note", "stop")
CANCEL = "cancel"  # among a change's keys: the steps that were still to come are dropped
_ENDS = {"done": "the charge is done", "duration": "the run reached its duration", "stopped": "the run was stopped"}
_PLAIN = str.maketrans({"Ω": "ohm", "°": "deg", "µ": "u"})


@dataclass(frozen=True)
class Note:
    """`kind` is one of KINDS.

    An explanation has a `cause`: `supply`, `dropout`, `heat`, `board` or `load`, or `none` when the last has ended.
    `keys` has the values that a change gives to a scenario's keys.
    """

    t: float
    what: str
    kind: str = NOTE
    cause: str = ""
    keys: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        return {"t": round(self.t, 7), "what": self.what}

    def __str__(self) -> str:
        """As the log's Event column has it."""
        return f"{self.kind}: {self.what}"


def stop_note(t: float, end: str) -> Note:
    """For a run that ends with no fault: `done`, `duration` or `stopped`."""
    return Note(t, _ENDS[end], STOP)


def show(value: float, unit: str) -> str:
    """As units.show(), in ASCII, which a spreadsheet reads rightly in any locale."""
    return units.show(value, unit).translate(_PLAIN)

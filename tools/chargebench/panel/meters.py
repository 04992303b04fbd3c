"""What a board measures while no run is on."""

from chargebench.client import Bench
from chargebench.errors import BenchError, LinkError

_SINGLE = {"vcc": "VOLT:VCC", "cell_c": "TEMP"}


def _read(bench: Bench, what: str) -> list[float]:
    """Empty if the board lacks that meter, or it is broken."""
    try:
        return [float(number) for number in bench.query(f"MEAS:{what}?").split(",")]
    except LinkError:
        raise
    except BenchError:
        return []


def measure(bench: Bench) -> dict[str, float]:
    """The readings that the board can give. `volts` is the cell's, or the whole pack's."""
    found = {name: values[0] for name, what in _SINGLE.items() if (values := _read(bench, what))}
    if cells := _read(bench, "VOLT:CELL"):
        found |= {"volts": sum(cells)} | {f"cell_{number}": volts for number, volts in enumerate(cells, 1)}
    return found


def doubts(bench: Bench) -> list[str]:
    """What the user should know of this board's readings."""
    found = []
    if not bench.knows("LIM:EXP?"):
        found.append("the board's firmware cannot show its limits here: run `chargebench flash`.")
    if not bench.simulation and bench.query("CAL:STAT?") == "0":
        found.append("the board is not calibrated: `chargebench calibrate` tightens it.")
    return found

"""One row of a run's log."""

from dataclasses import dataclass

_NOT_A_NUMBER = 9.91e37  # as SCPI has it


@dataclass(frozen=True)
class Sample:
    """One row of a log. `volts` and `amperes` are the cell's, `bat` and `stage_a` the charger's.

    `lowest_volts` and `highest_volts` are the cell's extremes at any tick since the sample before, to a millivolt.
    They are None in a row that is no sample of the board's, such as an event's, and from old firmware.
    `soc` is the state of charge, where it is known, and `cells` has a pack's voltages, from its lowest cell up.
    """

    t: float
    volts: float
    amperes: float
    vcc: float
    bat: float
    stage_a: float
    ambient_c: float = 25.0
    cell_c: float = 25.0
    die_c: float = 25.0
    charge_ah: float = 0.0
    state: str = ""
    protector_state: str = ""
    pins: str = ""
    thermal: bool = False
    lowest_volts: float | None = None
    highest_volts: float | None = None
    soc: float | None = None
    cells: tuple[float, ...] = ()

    FIELDS = 14  # in a reply, without the two extremes and the three details

    @staticmethod
    def parse(fields: list[str]) -> "Sample":
        t, volts, amperes, vcc, bat, stage, ambient, cell, die, charge = map(float, fields[:10])
        state, guard, pins, thermal = fields[10:14]
        more = [None if float(text) == _NOT_A_NUMBER else float(text) for text in fields[14:]]
        low, high, soc, first, second = (more + [None] * 5)[:5]
        cells = () if first is None or second is None else (first, second, volts - first - second)
        return Sample(
            t,
            volts,
            amperes,
            vcc,
            bat,
            stage,
            ambient,
            cell,
            die,
            charge,
            state,
            guard,
            pins,
            thermal == "1",
            low,
            high,
            soc,
            cells,
        )

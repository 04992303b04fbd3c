"""What the user declares of the cell beside its capacity, and how near its limits are."""

from chargefw import faults
from chargefw.chips.figures import Refused
from chargefw.engine import tick
from chargefw.runs.charge import Charge
from chargefw.runs.instrument import Instrument
from chargefw.safety.chemistries import CHEMISTRIES
from chargefw.safety.hazards import CHECKS, GUARDS
from chargefw.scpi import data


def _declare(instrument: Instrument, limit: str, value: float) -> None:
    instrument.require_idle()
    instrument.settings = instrument.settings.copy()  # the last run keeps its own
    instrument.settings.set_limit(limit, value)


def set_chemistry(instrument: Instrument, name: str) -> None:
    """LIION, LIPO, LIHV or LIFEPO4. It sets the limit v_full, and so the default v_max."""
    if data.word(name) not in CHEMISTRIES:
        raise Refused("unknown chemistry %s: use %s" % (name, ", ".join(sorted(CHEMISTRIES))))
    _declare(instrument, "v_full", CHEMISTRIES[data.word(name)])


def chemistry(instrument: Instrument) -> str:
    """The first chemistry that has the limit v_full, or OTHER."""
    volts = instrument.settings.limits.get("v_full", CHEMISTRIES["liion"])
    return min([name.upper() for name, full in CHEMISTRIES.items() if abs(full - volts) < 0.001] + ["OTHER"])


def set_taps(instrument: Instrument, switch: str) -> None:
    """OFF declares a pack with no taps, of which only the whole voltage is judged."""
    _declare(instrument, "no_taps", int(not data.boolean(switch)))


def taps(instrument: Instrument) -> int:
    """0 if the pack is declared to have no taps."""
    return int(not instrument.settings.limits.get("no_taps"))


def exposures(instrument: Instrument) -> str:
    """The number of hazards being watched, then each one's name, fault, unit, value, limit and fill, from 0 to 1."""
    run, texts = instrument.run, []
    if not (instrument.running and isinstance(run, Charge)):
        return "0"
    judge = run.supervisor
    guards = list(enumerate(GUARDS if run.charger else ()))
    for n, row in guards + [(n, CHECKS[n]) for n in judge.rows]:
        limit = judge.levels.get(row.limit, row.limit)
        if isinstance(row.signal, int):
            value, fill = (
                run.signals[row.signal] / 1e6,
                run.table.exposure(tick.GUARDS, 1 << n, run.tick.words[tick.NOW]),
            )
        else:
            value = judge.readings[row.signal]
            fill = judge.table.exposure(0, 1 << n, judge.now_ms) if row.fill_ms else min(1, value / limit)
        texts.append(
            '"%s","%s","%s",%s,%s,%.3f'
            % (row.name, faults.describe(row.fault)[0], row.unit, data.show(value), data.show(limit), fill)
        )
    return ",".join(["%d" % len(texts)] + texts)

"""Gives a run's chips their first states. Call these with the tick paused and every output off.

The main loop takes some of the tick's steps here. The build pastes a second copy of their machine code into this
module, which is forgotten once the run has started.
"""

from chargefw import signals as s
from chargefw.drive import lockout
from chargefw.engine import injection, tick
from chargefw.portable import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from chargefw.runs.chip_run import ChipRun


@micropython.viper
def _play(words: ptr32, signals: ptr32) -> None:
    injection.play(words, signals)


@micropython.viper
def _report(words: ptr32, machine: ptr32, signals: ptr32, group: int) -> None:
    tick.report(words, machine, signals, group, 0)


def preview(player: injection.Player, signals: ptr32) -> None:
    """Writes the next tick's injected values into the signals, without moving on through the waveform."""
    _play(player.words[:], signals)


def prime(run: "ChipRun") -> None:
    """Lets each chip decide on the present signals, and records its first event, at time 0."""
    signals = run.signals
    signals[s.CUT] = 0
    s.derive(signals)
    run.meters.read_fast(afresh=True)
    run.warm(0)
    for _ in range(3):  # the state sets the current limit, which feeds the comparators: let that loop settle
        s.limit(signals)
        s.derive(signals)
        run.table.update(signals, 0)
        if run.charger:
            run.charger.decide(0)
    if run.protector:
        run.protector.decide(0)
    s.limit(signals)
    run.tick.lockout[lockout.UNLOADED_VCC] = signals[s.VCC]
    for machine in run.machines():
        _report(run.tick.words, machine.words, signals, machine.group)
        machine.leave_to_tick()

"""What each status bit means, and the two status commands that a host sends all the time. registers.py has the rest."""

from chargefw import faults
from chargefw.chips import charger, protector
from chargefw.chips.logic import STATE_MASK
from chargefw.runs.chip_run import ChipRun
from chargefw.runs.instrument import Instrument
from chargefw.scpi import errors

# OPERation. SCPI names the bits under 256, and leaves those from 256 to 4096 to the instrument.
SWEEPING, MEASURING, CV, TRICKLE, CC, DONE, SWITCH_OPEN = 8, 16, 256, 512, 1024, 2048, 4096
# QUEStionable. SCPI names the bits up to 256, and leaves those from 512 to 4096 to the instrument.
VOLTAGE, CURRENT, TIME, TEMPERATURE, CALIBRATION, FAULT, THERMAL = 1, 2, 4, 16, 256, 512, 1024

_STATE_BITS = {charger.TRICKLE: TRICKLE, charger.CC: CC, charger.CV: CV, charger.DONE: DONE}
_FAULT_BITS = (
    (VOLTAGE, (faults.V_MAX, faults.FLAT_CELL, faults.CELL_SHORT, faults.TAP, faults.SENSE_OPEN, faults.VCC_HIGH)),
    (CURRENT, (faults.C_MAX, faults.PASS_SHORT, faults.BACK_FEED, faults.SHORT_PATH)),
    (TIME, (faults.PRECHARGE, faults.TIME)),
    (TEMPERATURE, (faults.T_MIN, faults.T_MAX, faults.NTC_OPEN, faults.NTC_SHORT, faults.PASS_HOT, faults.PASS_NTC)),
    (CALIBRATION, (faults.CALIBRATION,)),
)


def clear(status: errors.Status) -> None:
    status.queue.clear()
    status.standard.events = status.operation.events = status.questionable.events = 0


def next_error(status: errors.Status) -> str:
    return status.queue.pop(0) if status.queue else '0,"No error"'


def watch(instrument: Instrument, status: errors.Status) -> None:
    """Updates the status registers. It runs in every turn of the main loop, so they latch events between queries."""
    run = instrument.run
    operation = questionable = 0
    if instrument.running and run:
        operation = MEASURING | SWEEPING * run.tick.player.playing
    if instrument.running and isinstance(run, ChipRun):
        if run.charger:
            shown = run.charger.status
            operation |= _STATE_BITS.get(shown & STATE_MASK, 0)
            questionable = THERMAL if shown & charger.THERMAL else 0
        if run.protector and ~run.protector.status & (protector.CHARGE_ON | protector.DISCHARGE_ON):
            operation |= SWITCH_OPEN
    if instrument.fault and not instrument.running:
        questionable = FAULT
        for bit, codes in _FAULT_BITS:
            questionable |= bit * (instrument.fault in codes)
    status.operation.update(operation)
    status.questionable.update(questionable)

"""Probes for a cell: turns the stage off for a few milliseconds, and puts the bleed resistor across BAT.

A cell holds BAT up against the resistor. With no cell there is only BAT's capacitor, whose voltage falls steadily.
"""

import time

import board
import wiring

from chargefw import faults
from chargefw import signals as s
from chargefw.drive import outputs
from chargefw.engine import tick
from chargefw.engine.machines import Charger
from chargefw.hardware import Hardware
from chargefw.sense.presence import DEAD_UV, Presence

# The chips must not react to these signals while the stage is interrupted or starting. OVER_BAND is not among them,
# because the over-current guard must go on watching it.
STAGE_SIGNALS = sum(1 << signal for signal in (s.BAT, s.CURRENT, s.HEADROOM, s.DROPOUT_MARGIN, s.UNDER_BAND))

_SETTLE_US = 500  # from switching the resistor on to the first reading
_READINGS = 8
# A board that uses the RP2040's own ADC filters its samples, so its readings must be further apart.
_READING_US = tick.PERIOD_US * (1 if wiring.CHANNELS > s.SENSE else 3)
# This many falls in a row, each of over 0.2 %, are a capacitor's. A load's pulse makes a cell fall once, and then hold.
_FALLS = 3


class Probe:
    def __init__(self, hardware: Hardware, presence: Presence, has_charger: bool, has_protector: bool) -> None:
        self._tick, self._stage, self._envelope = hardware.tick, hardware.stage, hardware.meters.envelope
        self._presence, self._may_charge, self._has_protector = presence, has_charger, has_protector
        self._leads_saw_a_cell = False  # at some moment during the last probe

    def poll(self, chip: Charger | None) -> bool:
        """Keeps Presence up to date, with a probe if it needs one. Returns whether there was a probe.

        Raises a Fault if there is a cell that the sense leads do not show.
        """
        presence = self._presence
        needed = presence.poll(chip)
        if needed:
            current_shows_a_cell = self._has_protector and presence.current_shows_a_cell()
            found = self.finds_a_cell() or current_shows_a_cell
            if found and presence.has_leads and not self._leads_saw_a_cell:
                self.end_charging()
                raise faults.Fault(faults.CONTACT if presence.leads_ever_show(cell=True) else faults.SENSE_OPEN)
        presence.report()
        return needed

    def finds_a_cell(self) -> bool:
        """Makes one probe, and gives Presence the result."""
        ticker, was_on = self._tick, self._stage.on
        floor_uv = max(DEAD_UV // 2, ticker.signals[s.BAT] // 2)
        ticker.table.freeze(STAGE_SIGNALS)
        ticker.allow_stage(False)
        self._stage.set_pins(outputs.STAGE_ON | outputs.BLEED, outputs.BLEED)
        held = self._bat_holds(floor_uv)
        held_uv = ticker.signals[s.BAT]
        self._stage.set_pins(outputs.BLEED, 0)
        self._presence.take_probe(held, held_uv)
        if self._may_charge:
            ticker.allow_stage(True)
        if was_on:
            time.sleep_us(board.SETTLE_US + 2 * tick.PERIOD_US)
        ticker.table.freeze(0)
        return held

    def end_charging(self) -> None:
        """Turns the stage off for the rest of the run, so that no probe for a fault's cause turns it on again."""
        self._may_charge = False
        self._tick.allow_stage(False)
        self._stage.set_pins(outputs.STAGE_ON, 0)

    def _bat_holds(self, floor_uv: int) -> bool:
        """With the resistor on: whether BAT neither falls steadily nor sinks under `floor_uv`."""
        now, falls = self._tick.signals, 0
        self._leads_saw_a_cell = False
        time.sleep_us(_SETTLE_US)
        for _ in range(_READINGS):
            last_uv = now[s.BAT]
            time.sleep_us(_READING_US)
            self._envelope.follow()
            if now[s.SENSE] >= DEAD_UV:  # a loose contact has closed again, so the leads are not open
                self._leads_saw_a_cell = True
            falls = falls + 1 if now[s.BAT] < last_uv - (last_uv >> 9) else 0
            if falls == _FALLS or now[s.BAT] < floor_uv:
                return False
        return True

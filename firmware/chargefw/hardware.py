"""The board's ICs and the objects built on them (stage, tick and meters), brought up in a safe order."""

import gc

import board
import wiring
from machine import Pin

from chargefw.drive import outputs
from chargefw.drive.stage import Stage
from chargefw.drivers import pico
from chargefw.drivers.latch import Latch
from chargefw.engine import comparators
from chargefw.engine.record import Record
from chargefw.engine.rings import Events
from chargefw.engine.tick import Tick
from chargefw.sense.meters import Meters

# With less memory free than this at boot, as on a Pico W, the rings are smaller.
_AMPLE_BYTES = 108_000
# How many they hold: recent samples, thinned samples, events, and a capture's rows.
_WHOLE_RINGS = (150, 128, 128, 512)
_SMALL_RINGS = (48, 48, 32, 128) if outputs.STAGE_ON else (48, 64, 64, 512)  # a stage's runs have more code


class Hardware:
    def __init__(self) -> None:
        outputs.make_safe()
        foreign = outputs.is_foreign()
        self.latch = Latch(foreign)
        self.parts = parts = wiring.Parts()
        outputs.make_safe()  # opening an SPI bus may have taken over a control pin
        self.stage, self.prog_dac, self.short_path = Stage(parts), parts.prog_dac, parts.short_path
        self.off()
        for number in board.INPUT_PINS:
            Pin(number, Pin.IN, Pin.PULL_DOWN)
        pico.release_pins() if foreign else pico.quieten_regulator()
        gc.collect()
        recent, thinned, events, capture_rows = _WHOLE_RINGS if gc.mem_free() >= _AMPLE_BYTES else _SMALL_RINGS
        self.record = Record(recent, thinned)
        # The supervisor's comparators. They are allocated at boot, as a fragmented heap may have no block so large.
        self.check_table = comparators.Table(comparators.SIGNALS if outputs.STAGE_ON else 0, comparators.SIGNALS)
        self.tick = Tick(parts, self.stage, Events(events), capture_rows)
        self.meters = Meters(parts, self.tick)

    def off(self) -> None:
        self.stage.off()
        if self.short_path:
            self.short_path.stop()
        if self.prog_dac:
            self.prog_dac.set(0)
        if self.parts.bat_output:
            self.parts.bat_output.off()

    def close(self) -> None:
        self.tick.timer.deinit()
        self.off()
        outputs.make_safe()

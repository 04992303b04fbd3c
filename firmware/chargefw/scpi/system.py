"""The common commands and SYSTem: what the instrument is, and how it is faring."""

import binascii
import gc

import board
import machine

from chargefw import PROTOCOL, VERSION, faults
from chargefw.drive import outputs
from chargefw.engine import tick
from chargefw.runs.instrument import Instrument
from chargefw.scpi import commands, data, errors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_MEMORY_STEP = 64  # largest() is accurate to this many bytes


def identity(instrument: Instrument) -> str:
    return "chargebench,%s,%s,%s" % (board.NAME, binascii.hexlify(machine.unique_id()).decode(), VERSION)


def wait(instrument: Instrument) -> None:
    """Every command has finished before the next is read."""


def version(instrument: Instrument) -> str:
    return "1999.0"


def protocol(instrument: Instrument) -> int:
    return PROTOCOL


def headers(instrument: Instrument) -> "Iterator[str]":
    quoted = (errors.quoted(header) for header, _ in commands.find(instrument.rare_code.load_alone))
    return data.listed(next(quoted), quoted)


def test(instrument: Instrument) -> int:
    if outputs.STAGE_ON and not instrument.running:
        try:
            instrument.hardware.meters.wake_monitor()
            instrument.hardware.meters.read_slow(0)
        except OSError:
            return faults.MONITOR_SILENT
    return instrument.fault


def ticks(instrument: Instrument) -> str:
    return "%d,%d,%d,%d" % ((tick.PERIOD_US,) + instrument.hardware.tick.statistics())


def free(instrument: Instrument) -> int:
    gc.collect()
    return gc.mem_free()


def largest(instrument: Instrument) -> int:
    """The largest free block of memory. MicroPython has no call for it, so this is a binary search by allocating."""
    fits, too_large = 0, free(instrument)
    while too_large - fits > _MEMORY_STEP:
        size = (fits + too_large) // 2
        try:
            bytearray(size)
            fits = size
        except MemoryError:
            too_large = size
        instrument.poll()  # each try can take a garbage collection, and the supervisor must not wait for them all
    return fits

"""The compiled core against rp2040py's own: the same program must leave the same memory at the same time."""

import gc
import sys

import pytest

pytestmark = pytest.mark.slow

PROGRAM = b"""
import math
print(sorted(str(math.sin(n) * 7 ** n) for n in range(40))[::9], 3**200 // 7**50, bytes(range(250)).hex()[-9:], "end")
"""


def test_the_two_cores_agree(image, monkeypatch):
    from chargebench.sim.rp2040.cores import PLAIN_CORE, quickest_core
    from chargebench.sim.rp2040.emulator import Emulator

    def run(core):
        monkeypatch.setattr(Emulator, "core", core)
        output = bytearray()
        emulator = Emulator(image, {"main.py": PROGRAM}, output.extend)
        while not output.endswith(b">>> ") and emulator.us < 2e6:
            emulator.run(emulator.us + 1000)
        return output, emulator.us, bytes(emulator.mcu.sram)

    if quickest_core() is PLAIN_CORE:
        pytest.skip("the compiled core needs Cython and a C compiler")
    quick = run(quickest_core())
    assert b"end" in quick[0]
    assert quick == run(PLAIN_CORE)


def test_a_chip_that_is_freed_takes_no_reference_from_its_class(image):
    """Python crashes when the class has none left."""
    from chargebench.sim.rp2040.cores import quickest_core

    kind = type(quickest_core().chip())
    gc.collect()
    before = sys.getrefcount(kind)
    quickest_core().chip()
    gc.collect()
    after = sys.getrefcount(kind)
    assert after == before

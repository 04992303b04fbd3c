"""Many runs on one power-on of the emulated RP2040. `pytest -s` prints the free memory and its largest piece."""

import pytest
from host_tests.firmware.endurance import CHIPS, Day

from chargebench.client import Segment
from chargebench.errors import BenchError
from chargefw.chips import NAMES

pytestmark = pytest.mark.slow

PICO_W_LACKS = 40_000  # bytes of a Pico's heap
MOST_STACK = 7936 - 280  # where MicroPython raises an exception, even in the tick, less room for one more call


def test_no_reply_is_lost_after_the_runs_that_break_the_heap_up_most(image):
    day = Day(image, seed=0)
    for chips in CHIPS[:2]:
        day.strain(*chips)


def test_the_deepest_imports_leave_the_tick_room_on_the_stack(image):
    day = Day(image, seed=0)
    day.play("mcp73831", "dw01a")
    day.charge("hm8211", None)
    assert day.stack_bytes < MOST_STACK


def test_choosing_one_chip_after_another_keeps_only_the_last_two_in_memory(image):
    bench, free = Day(image, seed=0).bench, []
    for name in (*NAMES, *NAMES[:2]):
        bench.write(f"CHIP {name}")
        free.append(int(bench.query("SYST:MEM?")))
    assert free[1] - free[-1] < 1000 and free[0] - min(free) < 8000


@pytest.mark.soak
@pytest.mark.parametrize("taken", [0, 15_000])
def test_a_day_of_mixed_runs(image, taken):
    day = Day(image, seed=taken + 1, taken=taken)
    day.live(60, whole_selftest=True)
    assert day.asked >= set(day.queries) and day.stack_bytes < MOST_STACK
    free, largest = day.memory.values()
    print(f"emulated, less {taken} bytes: at least {min(free)} free in a run, and {min(largest)} in one piece")
    print(f"at most {day.stack_bytes} bytes on the stack")


@pytest.mark.parametrize("runs", [2, pytest.param(15, marks=pytest.mark.soak)])
def test_a_bare_pico_w_has_the_memory_to_play_virtual_cells(image, runs):
    day = Day(image, seed=runs, taken=PICO_W_LACKS, board="pico")
    for number in range(runs):
        day.play(*CHIPS[(number + 1) % len(CHIPS)])
    assert day.bench.status().run == runs and day.bench.fault() is None


def test_with_the_memory_of_a_pico_w_a_run_works_or_is_refused_at_its_start(image):
    day = Day(image, seed=0, taken=PICO_W_LACKS)
    for _ in range(2):
        with pytest.raises(BenchError, match=r"too little memory .* \d+ kB free.*Pico W"):
            day.start("cst5356", "hx3080a")
        assert (day.bench.fault(), day.world.beating) == (None, False)
        day.bench.inject([Segment(0.01, 3.7, 0.5)])
        day.ask_around()
        day.bench.stop()
    day.exercise()

"""Verifies a target: chooses the stimulus, takes each chip through its procedure, and leaves everything off."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from chargebench import boards, chips, units
from chargebench.client import Bench, TickStatistics
from chargebench.errors import BenchError, InputError, LinkError, unknown
from chargebench.show import rows
from chargebench.verify.benchfile import BenchFile
from chargebench.verify.charger import ChargerTests
from chargebench.verify.datasheet import Datasheet, Finding
from chargebench.verify.injection import Injection
from chargebench.verify.instrument import Instrument
from chargebench.verify.protector import ProtectorTests
from chargebench.verify.simulation import SimulatedBench
from chargebench.verify.stimulus import MOST_A, Stimulus
from chargebench.verify.tester import Capture, Tester
from chargebench.verify.visa import InstrumentLost
from chargefw.safety import limits

STIMULI = ("auto", "simulated", "injection", "instrument")
_ALIASES = {"sim": "simulated", "inject": "injection"}
_TARGETS = {"cpython": "simulated board", "rp2040": "emulated RP2040"}
_OWN_DRAINS = "the board does not copy the chip's own currents"
_NEVER_MEASURED = {
    **dict.fromkeys(("i_supply", "i_supply_off", "i_drain", "i_drain_off", "i_vm_up", "i_vm_down"), _OWN_DRAINS),
    "r_ds": "the board's switches have a fixed resistance of their own",
    "die_lag": "the die is forced, and not left to warm up",
    "theta_ja": "the die is forced, and not left to warm up",
}


@dataclass(frozen=True)
class Verification:
    """`settings` are the figures that were changed on the target, and `tick` is the board's own count."""

    chip: str
    corner: str
    settings: dict[str, str]
    target: str
    identity: str
    stimulus: str
    proves: str
    rows: list[Finding]
    captures: list[Capture]
    tick: TickStatistics
    seconds: float

    @property
    def failed(self) -> bool:
        return rows.any_failed(self.rows)

    @property
    def title(self) -> str:
        changed = "".join(f", {name}={value}" for name, value in self.settings.items())
        return f"{self.chip} at {self.corner}{changed}"

    def to_json(self) -> dict[str, Any]:
        named = ("chip", "corner", "settings", "target", "identity", "stimulus", "proves")
        return {name: getattr(self, name) for name in named} | {
            "pass": not self.failed,
            "duration_s": round(self.seconds, 3),
            "tick": dataclasses.asdict(self.tick),
            "rows": [row.to_json() for row in self.rows],
        }


def check_request(setup: chips.Setup, stimulus: str, bench_file: BenchFile | None) -> str:
    """Refuses what cannot be verified on any target. Returns the stimulus's proper name."""
    name = _ALIASES.get(stimulus.strip().lower(), stimulus.strip().lower())
    if name not in STIMULI:
        raise unknown("stimulus", stimulus, STIMULI)
    if name == "instrument" and not bench_file:
        raise InputError("an instrument is described by a bench file: give it with --bench.")
    if bench_file and name not in ("auto", "instrument"):
        raise InputError(f"a bench file describes an instrument, not {name}: leave out --bench or --stimulus.")
    if setup.prog_terminal or (setup.charger and setup.charger.resistor == math.inf):
        raise InputError("the currents are judged against a known resistor: give its value, such as rprog=2k.")
    return "instrument" if bench_file else name


def _make_stimulus(name: str, bench: Bench, setup: chips.Setup, sheet: Datasheet, file: BenchFile | None) -> Stimulus:
    has_stage = boards.has(bench.board, boards.STAGE)
    if not has_stage and name not in ("auto", "injection"):
        raise boards.BeyondBoard(f"{bench.board} has no power stage to measure at: use --stimulus injection.")
    if file:
        delays = ("t_term", "t_recharge", "t_overcharge", "t_overdischarge")
        return Instrument(bench, setup, file, 1.2 * max(sheet[row].high for row in delays if row in sheet))
    if name == "injection" or (name == "auto" and not (bench.simulation and has_stage)):
        return Injection(bench, setup)
    if not bench.simulation:
        raise InputError("this is a real board, with no simulated bench around it: use injection, or an instrument.")
    return SimulatedBench(bench, setup, bench.simulation)


@contextlib.contextmanager
def _then(undo: Callable[[], object]) -> Iterator[None]:
    """Undoes a change to the board, unless the link has been lost: that would only wait for it again."""
    lost = False
    try:
        yield
    except LinkError as error:
        lost = not isinstance(error, InstrumentLost)
        raise
    finally:
        if not lost:
            undo()


def _verify_part(stimulus: Stimulus, sheet: Datasheet, on_finding: Callable[[Finding], None]) -> Tester:
    bench, tester = stimulus.bench, Tester(stimulus, sheet, on_finding)
    with contextlib.ExitStack() as stack:
        stack.callback(stimulus.release)
        stack.enter_context(_then(bench.reset))
        # There is no cell to protect, so a float voltage that is too high is measured and not refused.
        capacity = "fixed" if boards.has(bench.board, boards.STAGE) else None
        opened = {"v_max": limits.BOUNDS["v_max"][2]}
        stimulus.current_scale = scale = math.ceil(sheet.at(stimulus.setup.corner).get("i_short", 1) / (0.98 * MOST_A))
        bench.configure(stimulus.setup, capacity=capacity, limits=opened, current_scale=scale, interval=3600)
        bench.write("CHIP:PROG SETT")
        (ChargerTests if stimulus.setup.charger else ProtectorTests)(tester).run()
    for name in [name for name in sheet.limits if name not in tester.findings]:
        tester.skip(name, _NEVER_MEASURED.get(name, "this chip has no way to show it"))
    return tester


def _settings(setup: chips.Setup) -> dict[str, str]:
    shown = {}
    for part, prefix in zip(setup.parts, ("", chips.PROTECTOR_PREFIX), strict=False):
        for name, value in part.overrides.items():
            unit = chips.unit_of(name)
            shown[prefix + name] = ("on" if value else "off") if unit == "switch" else units.show(value, unit)
    return shown


def verify(
    bench: Bench,
    setup: chips.Setup,
    stimulus: str = "auto",
    bench_file: BenchFile | None = None,
    on_finding: Callable[[Finding], None] = lambda finding: None,
) -> Verification:
    """Sets the board up as `setup` and measures it. A protector behind a charger is measured after it, on its own."""
    name, began = check_request(setup, stimulus, bench_file), time.monotonic()
    boards.check_setup(bench.board, setup)
    if bench.status().running:
        raise InputError("the board is in the middle of a run: end that first.")
    if fault := bench.fault():
        raise BenchError("the board has latched fault {}: {}. Put that right, then add --clear.".format(*fault))
    findings, captures, only_protector = [], [], dataclasses.replace(setup, charger=None)
    with contextlib.ExitStack() as stack:
        if simulation := bench.simulation:
            pace = simulation.pace(0)
            stack.enter_context(_then(lambda: simulation.pace(pace)))
            stack.enter_context(_then(simulation.load))
        for part, prefix in zip(setup.parts, ("", chips.PROTECTOR_PREFIX), strict=False):
            alone = dataclasses.replace(setup, protector=None) if part is setup.charger else only_protector
            sheet = Datasheet(part.chip, part.overrides)
            source = _make_stimulus(name, bench, alone, sheet, bench_file)
            tester = _verify_part(source, sheet, on_finding)
            in_order = sorted(tester.findings.values(), key=lambda row: (row.rule, not row.rule and row.passed is None))
            findings += [dataclasses.replace(row, name=prefix + row.name) for row in in_order]
            captures += [dataclasses.replace(capture, name=prefix + capture.name) for capture in tester.captures]
    return Verification(
        chip=" with ".join(part.chip.name for part in setup.parts),
        corner=setup.corner,
        settings=_settings(setup),
        target=_TARGETS[simulation.target] if simulation else "board",
        identity=bench.link.identity,
        stimulus=source.name,
        proves=source.proves,
        rows=findings,
        captures=captures,
        tick=bench.tick_statistics(),
        seconds=time.monotonic() - began,
    )

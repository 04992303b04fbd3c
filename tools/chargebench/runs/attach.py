"""Decides whether a log and a command's flags belong to the run that a board holds."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from chargebench import chips
from chargebench.boards import limits
from chargebench.client import Bench
from chargebench.client.records import RunSettings
from chargebench.errors import InputError
from chargebench.logs.resume import Earlier, is_bench_log, read_earlier
from chargebench.runs.charge import RunLabel
from chargebench.runs.results import Result, Summary

_NEW_NAME = "give --out a new name, which gets the whole run, thinned."
_TERMINAL_ERROR = 0.02  # of a resistor that the board has measured


def read_log_so_far(path: Path, overwrite: bool) -> Earlier | None:
    """None where a new log is to be made. `overwrite` never erases a log of the bench's."""
    if not path.is_file():
        return None
    earlier = read_earlier(path)
    if earlier is None and (is_bench_log(path) or not overwrite):
        raise InputError(
            f"{path} does not begin as `charge` begins a log: it is another kind of file, or another program has "
            f"saved it since. It is left as it is: {_NEW_NAME}"
        )
    return earlier


def check_log(bench: Bench, path: Path, earlier: Earlier | None) -> None:
    name = RunLabel.read(bench).name
    if earlier and earlier.last and not (name and earlier.run == name):
        raise InputError(
            f"{path} is the log of another run ({earlier.run or 'with no name'}) than the board's "
            f"({name or 'which no log has followed'}), and is left as it is: name that run's log, or {_NEW_NAME}"
        )


def lost_run(bench: Bench, earlier: Earlier | None) -> Result:
    """How the last run ended on a board that has restarted since, and so holds nothing of it but the fault."""
    if not (fault := bench.fault()):
        raise InputError(
            "the board has no run to attach to, as it has had none since it was powered: "
            "leave --attach out to start one."
        )
    last = earlier.last if earlier else None
    t, charge_ah = (last.t, last.charge_ah) if last else (0.0, 0.0)
    reason = f"{fault[1]}. The board has restarted, so what came after the log's last row is lost"
    v_max, die_c = (earlier.v_max, earlier.die_max_c) if earlier and last else (0.0, 25.0)
    return Result([], Summary(t, charge_ah * 1e3, v_max, f"fault:{fault[0]}", die_c, reason))


def _same(asked: float, actual: float | None, tolerance: float = 1e-5) -> bool:
    """The board's floats have seven digits."""
    return actual is not None and math.isclose(asked, actual, rel_tol=tolerance, abs_tol=1e-9)


def _show(value: float | None) -> str:
    return "none" if value is None else "open" if value == math.inf else f"{value:.6g}"


def _figures(
    bench: Bench, run: RunSettings, flags: Mapping[str, str | None], settings: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    setup = run.setup
    main, *second = setup.parts
    named = chips.configure(
        flags["chip"] or main.chip,
        flags["corner"] or setup.corner,
        settings,
        flags["protector"] or (second[0].chip if second and not _is_another(flags["chip"], main.chip) else None),
    )
    if named.corner != setup.corner:
        yield f"--corner {named.corner}", setup.corner
    if named.prog_terminal and run.prog == "setting":
        yield "--set rprog=terminal", "a resistor that was set"
    for asked, flag, prefix, part in zip(
        named.parts, ("chip", "protector"), ("", chips.PROTECTOR_PREFIX), [*setup.parts, None], strict=False
    ):
        if not part or _identity(asked.chip) != _identity(part.chip):
            yield f"--{flag} {flags[flag]}", part.chip.name if part else "none"
            continue
        for name in dict.fromkeys([*asked.overrides, *asked.chip.changes]):
            measured = name == "rprog" and run.prog != "setting"
            actual = _infinite(bench.measure("RES")) if measured else part.values.get(name)
            if not _same(asked.values[name], actual, _TERMINAL_ERROR if measured else 1e-5):
                where = "--set" if name in asked.overrides else f"{flags[flag]}'s"
                yield f"{where} {prefix}{name}={_show(asked.values[name])}", _show(actual)


def _identity(chip: chips.Chip) -> tuple[object, ...]:
    """All but its figures."""
    return chip.name, chip.base.name, chip.altered


def _is_another(given: str | None, chip: chips.Chip) -> bool:
    return bool(given and chips.load_chip(given).name != chip.name)


def _infinite(value: float) -> float:
    return math.inf if value > 9e37 else value


def check_flags(
    bench: Bench,
    run: RunSettings,
    chip_flags: Mapping[str, str | None],
    settings: Mapping[str, str],
    capacity_ah: float | None,
    given_limits: Mapping[str, float],
    numbers: Mapping[str, float],
) -> None:
    """Refuses what disagrees with the run. `chip_flags` has chip, protector and corner, or None for those not given."""
    found = list(_figures(bench, run, chip_flags, settings))
    if capacity_ah is not None and not _same(capacity_ah, run.capacity_ah):
        asked, actual = (
            "none" if ah is None else "fixed" if ah == limits.FIXED else f"{ah * 1e3:.6g}mAh"
            for ah in (capacity_ah, run.capacity_ah)
        )
        found.append((f"--capacity {asked}", actual))
    for name, value in given_limits.items():
        held = run.limits[name] if name in run.limits else _infinite(float(bench.query(f"LIM:SET? {name}")))
        if not _same(value, held):
            found.append((f"--limit {name}={_show(value)}", _show(held)))
    for name, value in numbers.items():
        if not _same(value, run.bench[name]):
            found.append((f"--{name.replace('_', '-')} {value:g}", _show(run.bench[name])))
    if found:
        listed = "; ".join(f"{flag}, but the run has {actual}" for flag, actual in found)
        raise InputError(
            f"--attach changes nothing, and you gave {listed}. Leave that out, or end the run and start another."
        )

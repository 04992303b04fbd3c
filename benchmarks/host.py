"""The host tool's benchmarks: python -m benchmarks.host [PART ...]"""

import argparse
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import fixed_tick, long_logs, panel_zoom, references, simulator
from benchmarks.table import Table
from chargebench.sweep.run import cores

PARTS = {
    "speed": simulator.speed,
    "ticks": fixed_tick.agreement,
    "pybamm": references.pybamm,
    "thevenin": references.thevenin,
    "sweep": simulator.sweep,
    "replay": long_logs.one_million,
    "replay10": long_logs.ten_million,
    "zoom": panel_zoom.thirty_hours,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.host", description="Measures the host tool.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default, all")
    names = parser.parse_args().parts or list(PARTS)
    if strangers := [name for name in names if name not in PARTS]:
        parser.error(f"unknown part {strangers[0]!r}: choose from {', '.join(PARTS)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, {cores()} cores")
    table, build = Table(), Path(__file__).parent.parent / "build"
    build.mkdir(exist_ok=True)
    for name in names:
        with tempfile.TemporaryDirectory(dir=build) as scratch:  # the system's own may be in memory, and logs are large
            try:
                PARTS[name](table, Path(scratch))
            except RuntimeError as error:
                table.row(f"{name}: {error}", "failed", holds=False)
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())

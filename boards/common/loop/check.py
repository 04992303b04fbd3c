"""Makes every trial on every board's netlist, at every corner, and prints what passes and what fails."""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

from chargebench.client import Bench
from chargebench.errors import BenchError

from ..serve import BOARDS, board_class, served
from .trials import TRIALS


def _try(board: str, corner: str, trial: str, scenario: Path) -> bool:
    """On a board of its own, so that no failure leads to another."""
    try:
        with served(board, scenario, corner) as port, contextlib.closing(Bench.open(port)) as bench:
            passed, seen = True, TRIALS[trial](bench)
    except BenchError as error:
        passed, seen = False, str(error).partition("\n")[0]
    print(f"{'pass' if passed else 'FAIL'}  {board:<12}{corner:<9}{trial:<16}{seen}", flush=True)
    return passed


def main() -> int:
    corners = {board: board_class(board).CORNERS for board in BOARDS}
    parser = argparse.ArgumentParser(prog="python -m boards.common.loop.check", description=__doc__)
    parser.add_argument("--board", action="append", choices=BOARDS)
    parser.add_argument("--corner", action="append", choices=sorted(set().union(*corners.values())))
    parser.add_argument("--trial", action="append", choices=TRIALS)
    parser.add_argument("--seed", type=int, default=0, help="chooses the parts' errors")
    parser.add_argument("--spread", type=float, default=1.0, help="the share of their tolerances that they reach")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "board.toml")
        scenario.write_text(f'[board]\nseed = {given.seed}\nspread = {given.spread}\n[bench]\ncell = "absent"\n')
        results = [
            _try(board, corner, trial, scenario)
            for board in given.board or BOARDS
            for corner in given.corner or corners[board]
            for trial in given.trial or TRIALS
        ]
    print(f"{sum(results)} pass, {results.count(False)} FAIL (simulated, seed {given.seed}).")
    return not all(results)


if __name__ == "__main__":
    sys.exit(main())

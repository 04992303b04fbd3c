"""python -m chargebench.search [--minutes M] [--seed S] [--healthy RUNS]. It exits with 1 if it finds anything."""

import argparse
import itertools
import json
import math
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from chargebench import boards
from chargebench.files import resources
from chargebench.search import played
from chargebench.search.hunt import healthy, hunt

# The default board comes first, and so gets twice the cases.
BOARDS = sorted(boards.with_feature(boards.STAGE), key=lambda name: name != resources.DEFAULT_BOARD)
_CHARGES_FOR_A_PLAY = 14  # a run on a virtual cell takes several times as long to simulate


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m chargebench.search", description=__doc__)
    parser.add_argument("--minutes", type=float, help="of processor time; default 60, or no limit with --healthy")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--healthy", type=int, metavar="RUNS", help="run this many sound benches instead")
    parser.add_argument("--board", choices=BOARDS, help="only this one")
    parser.add_argument("--virtual", action="store_true", help="only runs that play a virtual cell on BAT")
    parser.add_argument("--out", type=Path, default=Path("build/search"), help="the folder for what it finds")
    options = parser.parse_args(arguments)
    minutes = (math.inf if options.healthy else 60) if options.minutes is None else options.minutes
    search, among = healthy if options.healthy else hunt, [options.board] if options.board else BOARDS
    charges, plays = search(options.seed, among), search(options.seed, among, played.try_case)
    cases = plays if options.virtual else map(next, itertools.cycle([charges] * _CHARGES_FOR_A_PLAY + [plays]))
    found: Counter[str] = Counter()
    nearest: dict[str, float] = {}
    count = 0
    for count, (table, verdict) in enumerate(itertools.islice(cases, options.healthy), 1):
        nearest |= {name: max(score, nearest.get(name, 0)) for name, score in verdict.scores.items()}
        if verdict.broken:
            found.update(verdict.broken)
            options.out.mkdir(parents=True, exist_ok=True)
            path = options.out / f"{options.seed}-{count}.toml"
            path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in table.items()), encoding="utf-8")
            print(f"{path}: {', '.join(verdict.broken)}; it ended on {verdict.fault or 'no fault'}", flush=True)
        if time.process_time() > 60 * minutes:
            break
    print(f"{count} simulated cases in {time.process_time():.0f} s. Over 1 is a broken promise:")
    for name, score in sorted(nearest.items()):
        print(f"  {name:12} nearest {score:6.2f}, broken by {found[name]}")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

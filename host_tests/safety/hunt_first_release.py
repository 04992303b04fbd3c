"""Runs the search against aaced38, whose packages must be first on the path. Prints how often each promise broke.

Its arguments are the most cases to try, and the promises. It ends as soon as all of those have been broken.
"""

import itertools
import json
import sys
from collections import Counter
from types import SimpleNamespace

# That release has one board, with every feature, and no module that lists them.
FEATURES = ("PASS_THERMISTOR", "PROG_TERMINAL", "PROTECTOR", "SENSE_LEADS", "THREE_CELLS")
sys.modules["chargebench.boards"] = SimpleNamespace(**{name: name for name in FEATURES})
ONLY_BOARD = SimpleNamespace(DEFAULT_BOARD="pico_bench", board=lambda name: SimpleNamespace(FEATURES=FEATURES))
sys.modules["chargebench.files"] = SimpleNamespace(resources=ONLY_BOARD)

from chargebench.search import hunt, judge  # noqa: E402
from chargebench.sim import scenario  # noqa: E402
from chargebench.sim.faults import FAULTS  # noqa: E402

_RESTING = {"load": 0, "cell": "connected", "ce": True}


def edges(step, table):
    """That release has no repeating steps."""
    if "every" not in step:
        yield step
        return
    changes = {key: value for key, value in step.items() if key not in ("time", "every", "for")}
    back = {key: (_RESTING | table["bench"])[key] for key in changes}
    for number in range(int((table["duration"] - step["time"]) / step["every"]) + 1):
        began = step["time"] + number * step["every"]
        yield from ({"time": began} | changes, {"time": began + step["for"]} | back)


def judge_there(table):
    """Nor has it aged cells, or every fault."""
    table["cell"].pop("resistance_scale", None)
    steps = [step for step in table["at"] if "fault" not in step or step["fault"] in FAULTS]
    return judge.judge(table | {"at": [edge for step in steps for edge in edges(step, table)]})


if __name__ == "__main__":
    scenario.MOST_STEPS, hunt.judge = 10**6, judge_there
    found = Counter()
    for _, verdict in itertools.islice(hunt.hunt(0, ["pico_bench"]), int(sys.argv[1])):
        found.update(["cases", *verdict.broken])
        if found.keys() >= set(sys.argv[2:]):
            break
    print(json.dumps(found))

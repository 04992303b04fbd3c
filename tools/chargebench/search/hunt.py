"""Draws cases, and varies those that have come nearest to breaking each promise."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from chargebench.search.cases import Genes, make_table
from chargebench.search.judge import Verdict, judge

_KEPT = 4  # for each promise
_FRESH = 0.55  # the share of cases that are drawn anew
_HEALTHY = 0.25  # of those
_FADING = 0.97  # a case that has been varied counts for this much less, so that none holds the search for ever

Case = tuple[dict[str, Any], Verdict]
Trial = Callable[[Genes, Sequence[str], bool], Case]  # makes a case on one of these boards, healthy or not, and runs it


def _try_charge(genes: Genes, boards: Sequence[str], healthy: bool) -> Case:
    table = make_table(genes, boards, healthy)
    return table, judge(table)


def hunt(seed: int, boards: Sequence[str], trial: Trial = _try_charge) -> Iterator[Case]:
    """Never ends. The same seed gives the same cases."""
    draw = random.Random(seed)
    nearest: dict[str, list[tuple[float, Genes]]] = {}
    while True:
        genes = Genes(draw)
        if nearest and draw.random() > _FRESH:
            kept = nearest[draw.choice(sorted(nearest))]
            score, parent = kept.pop(draw.randrange(len(kept)))
            kept.append((score * _FADING, parent))
            genes = parent.varied()
        table, verdict = trial(genes, boards, genes["healthy"] < _HEALTHY)
        for name, score in verdict.scores.items():
            if 0 < score <= 1:  # one that is broken has been found
                nearest[name] = sorted([*nearest.get(name, []), (score, genes)], key=lambda each: -each[0])[:_KEPT]
        yield table, verdict


def healthy(seed: int, boards: Sequence[str], trial: Trial = _try_charge) -> Iterator[Case]:
    """Sound benches. Every second one has pulses."""
    draw = random.Random(seed)
    while True:
        for trains in (0.0, draw.uniform(0.15, 1)):
            yield trial(Genes(draw, {"trains": trains}), boards, True)

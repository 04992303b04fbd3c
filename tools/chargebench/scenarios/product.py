"""The keys that make a load into a product: constant power, a brown-out, and a share of a limited supply."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from chargebench import units
from chargebench.errors import InputError

PRODUCT_KEYS = ("vcc_limit", "vcc_load", "load_cutoff", "load_restart", "load_boot")


@dataclass(frozen=True)
class Power:
    """A load that is given in watts. Any other is a float, in amperes."""

    watts: float

    def __str__(self) -> str:
        return units.show(self.watts, "W")


def product_key(changes: Mapping[str, Any]) -> str | None:
    """The first of these keys that only the simulator's own circuit can act on, as a message should name it."""
    if isinstance(changes.get("load"), Power):
        return "a load in watts"
    return next((key for key in changes if key in PRODUCT_KEYS), None)


def refuse_with_virtual_cell(changes: Mapping[str, Any]) -> None:
    if key := product_key(changes):
        raise InputError(f"{key} is for a simulated cell, and cannot act with a virtual one: leave one of them out.")


def check_thresholds(bench: Mapping[str, Any], steps: Iterable[Mapping[str, Any]] = ()) -> None:
    """Refuses a restart voltage under the cutoff, at the start or after any of these changes."""
    now = dict(bench)
    for changes in ({}, *steps):
        now |= changes
        if 0 < now["load_restart"] < now["load_cutoff"]:
            restart, cutoff = (units.show(now[key], "V") for key in ("load_restart", "load_cutoff"))
            raise InputError(f"load_restart, {restart}, is under load_cutoff, {cutoff}: make it the higher one.")

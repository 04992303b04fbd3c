"""One input on the page, and the forms that its text can take."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from chargebench.errors import InputError


@dataclass(frozen=True)
class Field:
    """With `options`, each a value and its label, it is a list to choose from."""

    label: str
    options: Mapping[str, str] | None = None
    hint: str = ""

    def check(self, text: str) -> str:
        if self.options is not None and text not in self.options:
            raise InputError(f"{self.label}: choose from {', '.join(self.options)}.")
        return text.strip()


def lines(table: Mapping[str, object]) -> str:
    return "\n".join(f"{name}={value}" for name, value in table.items())


def pairs(text: str, what: str) -> dict[str, str]:
    """Undoes lines(). `what` is the field's label."""
    split = [line.partition("=") for line in text.splitlines() if line.strip()]
    for name, equals, _ in split:
        if not (equals and name.strip()):
            raise InputError(f"{what}: write {name.strip()!r} as NAME=VALUE, one to a line.")
    return {name.strip(): value.strip() for name, _, value in split}


def offer(built_in: Mapping[str, str], given: object) -> tuple[dict[str, str], str]:
    """The built-in choices and the scenario's file, if any, and which is chosen. The page can name no other."""
    if (name := str(given).strip().lower()) in built_in:
        return dict(built_in), name
    return {**built_in, str(given): Path(str(given)).name}, str(given)

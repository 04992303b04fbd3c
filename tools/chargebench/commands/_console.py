"""The flags --console and --baud, which name the product's serial port."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from chargebench.errors import InputError

if TYPE_CHECKING:
    from chargebench.client import Bench

_DEFAULT_BAUD = 115_200

Port = Annotated[
    str | None,
    typer.Option("--console", metavar="PORT", help="Show and log the product's console: a device or pyserial URL."),
]
Baud = Annotated[int | None, typer.Option("--baud", min=1, max=100_000_000, help=f"The console's: {_DEFAULT_BAUD}.")]


def check(console: str | None, baud: int | None, board_port: str | None) -> None:
    if baud and not console:
        raise InputError("--baud is the speed of the product's console: name its port with --console.")
    if console and board_port and os.path.realpath(console) == os.path.realpath(board_port):
        raise InputError(f"--console and --port both name {board_port}: the console is the product's own serial port.")


def listen(bench: "Bench", console: str | None, baud: int | None) -> None:
    if console:
        bench.product.open_console(console, baud or _DEFAULT_BAUD)

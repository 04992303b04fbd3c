"""Finds a MicroPython image. Nothing here downloads one."""

import importlib.util
import os
from pathlib import Path

import platformdirs

from chargebench.errors import InputError

IMAGE_NAME = "RPI_PICO-20260406-v1.28.0.uf2"
IMAGE_URL = f"https://micropython.org/resources/firmware/{IMAGE_NAME}"
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = (0xE48BFF56).to_bytes(4, "little")


def cache_folder() -> Path:
    return platformdirs.user_cache_path("chargebench", appauthor=False)


def require_emulator() -> None:
    if not importlib.util.find_spec("rp2040py"):
        raise InputError("the emulated RP2040 is an extra: in the chargebench folder, run pip install '.[emu]'.")


def check_image(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"the MicroPython image {path} does not exist.")
    with path.open("rb") as file:
        head = file.read(32)
    if not head.startswith(_UF2_MAGIC) or head[28:] != _RP2040_FAMILY or path.stat().st_size % 512:
        raise InputError(f"{path} is not a whole UF2 image for the RP2040: download {IMAGE_URL}.")
    return path


def find_image(given: str | Path | None = None) -> Path:
    """The image given, then that in CHARGEBENCH_UF2, then any in the cache folder, the Pico's own first."""
    if named := given or os.environ.get("CHARGEBENCH_UF2"):
        return check_image(Path(named))
    cached = sorted(cache_folder().glob("*.uf2"), key=lambda path: (path.name != IMAGE_NAME, path.name))
    if not cached:
        raise InputError(f"no MicroPython image: save {IMAGE_URL} in {cache_folder()}, or name one with --image.")
    return check_image(cached[0])

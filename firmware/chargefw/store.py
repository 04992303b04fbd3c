"""Versioned JSON files on the board's flash, with a checksum. A power cut leaves the old file or the new one, whole."""

import binascii
import errno
import json
import os

from chargefw.late import reserve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def json_pieces(value: "Any") -> "Iterator[str]":
    """What json.dumps() gives, in short pieces, so that no large block of memory is needed."""
    if not isinstance(value, (dict, list)):
        yield json.dumps(value)
        return
    keyed = isinstance(value, dict)
    yield "{" if keyed else "["
    for n, each in enumerate(value):
        yield (", " if n else "") + (json.dumps(each) + ": " if keyed else "")
        yield from json_pieces(value[each] if keyed else each)
    yield "}" if keyed else "]"


def save(name: str, version: int, document: "dict[str, Any]") -> None:
    """A flash write stops every interrupt, so never call this during a run."""
    with reserve:
        _write(name, {"version": version, "data": document})


def _write(name: str, whole: "dict[str, Any]") -> None:
    checksum = 0
    with open(name + ".new", "wb") as file:
        for piece in json_pieces(whole):
            file.write(piece.encode())
            checksum = binascii.crc32(piece.encode(), checksum)
        file.write(b"\n%08x\n" % checksum)
    os.rename(name + ".new", name)  # atomic in littlefs


def _read(name: str) -> tuple[bytes, bytes]:
    """The line of JSON, and that of its checksum."""
    with open(name, "rb") as file:
        return file.readline().strip(), file.readline(16).strip()


def load(name: str, version: int) -> "dict[str, Any] | None":
    """The document, or None if none was saved. Raises ValueError if it is damaged or of another version."""
    try:
        with reserve:
            lines = _read(name)
    except OSError as error:
        if error.errno == errno.ENOENT:
            return None
        raise ValueError("%s cannot be read" % name)
    if b"%08x" % binascii.crc32(lines[0]) != lines[1]:
        raise ValueError("%s fails its checksum" % name)
    saved = json.loads(lines[0])
    if saved["version"] != version:
        raise ValueError("%s is of version %s, and this firmware reads %d" % (name, saved["version"], version))
    return saved["data"]

"""A SCPI supply or source-measure unit, worked through PyVISA by the commands of its bench file."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from chargebench.errors import InputError, LinkError
from chargebench.verify.benchfile import BenchFile


class InstrumentLost(LinkError):
    """The instrument does not answer, though the board may."""


class Source:
    def __init__(self, described: BenchFile, resource: str) -> None:
        try:
            import pyvisa
        except ImportError:
            raise InputError(
                "an instrument needs PyVISA, which is an extra: in the chargebench folder, run pip install '.[visa]'."
            ) from None
        self._file, self._name = described, resource
        self._settings: dict[str, str] = {}
        try:
            self._port: Any = pyvisa.ResourceManager(described.library).open_resource(
                resource, read_termination="\n", write_termination="\n", timeout=described.timeout_s * 1000
            )
        except Exception as error:  # each backend has its own, and pyvisa-py raises the base class
            raise InstrumentLost(f"cannot open the instrument {resource} ({error}): check `resource`.") from None

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        import pyvisa

        try:
            yield
        except (pyvisa.Error, OSError, UnicodeError) as error:
            raise InstrumentLost(
                f"the instrument {self._name} does not answer ({error}): check its cable, and turn its output off."
            ) from None

    def _query(self, line: str) -> str:
        with self._talking():
            return str(self._port.query(line)).strip()

    def _write(self, line: str) -> None:
        """Returns once the instrument has taken it."""
        with self._talking():
            self._port.write(line)
        reply = self._query(self._file.commands.get("error", "*OPC?"))
        if "error" in self._file.commands and reply.split(",")[0].strip("+ ") != "0":
            raise InputError(f"the instrument refused {line!r} with {reply}: correct the bench file.")

    def identify(self) -> str:
        """Refuses an instrument that the commands were not written for."""
        identity = self._query("*IDN?")
        if self._file.identity.lower() not in identity.lower():
            raise InputError(f"{self._name} is {identity!r}, not the bench file's {self._file.identity!r}.")
        return identity

    def set_up(self) -> None:
        self._settings.clear()
        for line in self._file.setup:
            self._write(line)

    def set(self, volts: float | None, amperes: float | None = None) -> None:
        """With `volts` of None the output is off. With `amperes` of None it sinks all that it can."""
        commands, most = self._file.commands, self._file.most_amperes
        wanted = {}
        if volts is not None and "limit" in commands:
            wanted["limit"] = commands["limit"].replace("{amperes}", f"{min(amperes or most, most):.6f}")
        if volts is not None:
            wanted["volts"] = commands["volts"].replace("{volts}", f"{volts:.5f}")
        wanted["output"] = commands["off" if volts is None else "on"]
        for name, line in wanted.items():
            if self._settings.get(name) != line:
                self._write(line)
                self._settings[name] = line

    def read(self) -> tuple[float, float]:
        """Volts, and amperes into the instrument."""
        reply = self._query(self._file.commands["read"])
        with contextlib.suppress(ValueError):
            volts, amperes = map(float, reply.replace(";", ",").split(",")[:2])
            if math.hypot(volts, amperes) < 1000:  # SCPI writes an overflow as 9.9E37
                return volts, -amperes
        raise InputError(f"the instrument's reading, {reply[:80]!r}, is not volts and then amperes: correct `read`.")

    def switch_off(self) -> None:
        self._settings.clear()
        with self._talking():
            self._port.write(self._file.commands["off"])
        self._query("*OPC?")

    def close(self) -> None:
        with contextlib.suppress(LinkError), self._talking():
            self._port.close()

"""A bench board, by the same calls whether it is real or simulated."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

from chargebench.client import ports
from chargebench.client.capture import Capturer
from chargebench.client.configuration import Configuration
from chargebench.client.link import Link
from chargebench.client.product import Product
from chargebench.client.readout import Readout
from chargebench.client.records import Segment
from chargebench.client.session import ANSWER_S, EMULATED_ANSWER_S, POLL_S, number
from chargebench.client.transport import SerialTransport, Transport, find_board
from chargebench.client.world import World
from chargebench.errors import InputError, LinkError
from chargebench.logs.notes import CHANGE, Note
from chargefw import SEGMENTS

_FORCED_S = 0.001  # by then the tick has acted on a change


class Bench(Configuration, Readout):
    """Use Bench.open() in a `with` block, which always leaves the stage off."""

    def __init__(self, transport: Transport, server: ports.Served | None = None) -> None:
        super().__init__(Link(transport, EMULATED_ANSWER_S if server else ANSWER_S))
        self._server = server
        self.link.connect()
        self.product = Product(self)
        self.world = World(self, on_change=self.product.skip_lines)
        self.capture = Capturer(self, self.product)

    @classmethod
    def open(cls, port: str | None = None, scenario: Mapping[str, Any] | None = None) -> Self:
        """Connects to a device path or pyserial URL, or to the one attached board.

        `sim` and `rp2040` start a simulated bench, with the cell and surroundings of `scenario`.
        """
        server = ports.serve(port, scenario) if port else None
        with contextlib.ExitStack() as undo:
            if server:
                undo.callback(server.close)
            transport = SerialTransport(server.port if server else port or find_board())
            undo.callback(transport.close)
            bench = cls(transport, server)
            undo.pop_all()
        return bench

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_details: object) -> None:
        try:
            if kind and issubclass(kind, LinkError):
                with contextlib.suppress(LinkError):  # one try, with no wait for an answer
                    self.link.transport.write(b"\x02\nOUTP OFF\n")
            else:
                self.stop()
        finally:
            self.close()

    def close(self) -> None:
        """Lets go of the port. A run goes on without the host."""
        self.product.close_console()
        self.link.transport.close()
        if self._server:
            self._server.close()

    def reconnect(self, timeout: float = 3.0) -> None:
        """Opens the port again after the link was lost. new_events() and new_samples() go on where they were."""
        name = self.link.transport.name
        self.link.transport.close()
        self.link.transport = SerialTransport(name)
        self.link.connect(timeout)

    # Running.

    def start(self, label: str = "") -> None:
        """Switches on, and does label_run() in the same breath.

        Raises InputError if the board refuses the settings, and BenchError for a fault.
        """
        self._next_event = self._next_sample = self.events_lost = self.samples_lost = 0
        self.product.skip_lines()
        self.write_all(["OUTP ON", *(self._labelling(label) if label else ())])
        self.product.listen()  # which ties the console's clock to this run's

    def stop(self) -> None:
        self.write("OUTP OFF;:INJ OFF" if self._injected else "OUTP OFF")
        self._injected = False

    def set_duration(self, seconds: float | None) -> None:
        """Has the board end this run and later ones after so long, with or without a host. None sets no end."""
        self.write(f"BENC:SET duration,{'DEF' if seconds is None else number(seconds)}")

    def clear_fault(self) -> None:
        self.write("OUTP:PROT:CLE")

    # Steering. None of these can raise a current or close a switch, and the supervisor goes on watching.

    def force_state(self, state: str | None, protector: bool = False) -> None:
        """Has a chip show a state, with that state's pins, until None releases it."""
        self.write(f"FORC{':PROT' if protector else ''}:STAT {_word(state or 'none')}")

    def force_die(self, celsius: float | None, protector: bool = False) -> None:
        """Holds a chip's virtual die at a temperature, until None releases it."""
        t = self.run_time()
        self.write(f"FORC{':PROT' if protector else ''}:DIE {'NONE' if celsius is None else number(celsius)}")
        held = "is no longer forced" if celsius is None else f"is forced to {celsius:g} degC"
        self.link.changes.append(Note(t or 0.0, f"the {'protector' if protector else 'chip'}'s die {held}", CHANGE))
        self.sleep(_FORCED_S)

    # Injection.

    def inject(self, segments: Iterable[Segment]) -> float:
        """Plays segments into the board's inputs, with the stage locked off, and starts a run for them if none is on.

        Returns at once, with the run's time at which the first began. The last one's values then hold.
        """
        commands = []
        for part in segments:
            if not (
                1e-4 <= part.seconds <= 3600
                and all(abs(v) <= 20 for v in (part.volts, part.vcc, part.vm))
                and abs(part.amperes) <= 45
            ):
                raise InputError(f"{part}: a segment lasts 0.1 ms to 1 h, and stays within 20 V and 45 A.")
            levels = ",".join(f"{value:.7g}" for value in (part.seconds, part.volts, part.amperes, part.vcc, part.vm))
            commands.append(f"INJ:ADD {levels},{int(part.ce)}{',RAMP' * part.ramp}")
        if not 0 < len(commands) <= SEGMENTS:
            raise InputError(f"a waveform has 1 to {SEGMENTS} segments, not {len(commands)}: play it in parts.")
        running, playing = self.link.poll("OUTP?;:INJ:BUSY?").split(";")
        if running == "0":
            self._injected = True
            self.write_all(["INJ ON", *commands])
            self.start()
            return 0.0
        if playing == "1":
            raise InputError("the last waveform is still playing: call finish_injection() first.")
        return float(self.write_all([*commands, "INJ:PLAY;STAR?"]) or 0)

    def injecting(self) -> bool:
        """Whether a waveform is still playing."""
        return self.link.poll("OUTP?;:INJ:BUSY?") == "1;1"

    def finish_injection(self) -> None:
        """Waits until the waveform has been played, or the run has stopped."""
        with self.link.history.instead("finish_injection()"):
            while self.injecting():
                self.sleep(POLL_S)


def _word(text: str) -> str:
    """Users' text as one SCPI parameter."""
    if not text.replace("_", "").isalnum():
        raise InputError(f"{text!r} is not the name of a state.")
    return text

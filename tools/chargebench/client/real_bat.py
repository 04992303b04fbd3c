"""What a board with a power stage really gave on BAT while it played a virtual cell, and where that fell short."""

from typing import NamedTuple

from chargebench import units
from chargebench.files import resources


class RealBat(NamedTuple):
    """`volts` are the monitor's and `amperes` the product's, both 0 after the run.

    `short_s` is for how long in all the board could not hold BAT up. The rest are the run's times, if any, at which
    that first happened, at which the virtual cell rose over the board's range, and at which OUT was barred.
    """

    volts: float
    amperes: float
    short_s: float
    short_at: float | None
    clipped_at: float | None
    barred_at: float | None

    @staticmethod
    def parse(reply: str) -> "RealBat":
        volts, amperes, short_s, *times = map(float, reply.split(","))
        return RealBat(volts, amperes, short_s, *(None if t < 0 else t for t in times))

    def shortcomings(self, board: str) -> dict[str, float]:
        """A sentence for each way in which the product did not get what the virtual cell gave, and its first time."""
        most = units.show(resources.board(board).PLAY_MAX_A, "A")
        sentences = {
            "BAT fell under the virtual cell's voltage, and that is the board's limit, not the cell's sag: "
            f"{board} gives a product up to {most}, from a supply of 5.2 V": self.short_at,
            "the virtual cell rose over 4.35 V, and BAT stayed at that, the board's limit": self.clipped_at,
            "OUT stays off, because the board's supply is over 5.25 V": self.barred_at,
        }
        return {sentence: t for sentence, t in sentences.items() if t is not None}

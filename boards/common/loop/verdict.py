"""How a trial ends."""

from chargebench.errors import BenchError


def require(is_so: object, seen: str) -> str:
    """Returns what was seen, or raises it."""
    if not is_so:
        raise BenchError(seen)
    return seen

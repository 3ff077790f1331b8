"""What evobridge raises, and how it tells users what they should know."""

import difflib
import logging
import math
from collections.abc import Iterable
from numbers import Integral, Real

# With no handler set up, Python prints warnings from this logger to standard error as they are.
logger = logging.getLogger("evobridge")


class InputError(ValueError):
    """Something that the user gave is wrong. The message names it; the command line exits with status 2."""


class IncompatibleError(InputError):
    """This algorithm cannot run on this problem: `solve` refuses the pair, and `compare` skips it."""


def notice(message: str) -> None:
    """Tell the user something that is not an error, on standard error."""
    logger.warning("note: %s", message)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    """The known name that is most like `name`, if any is at least `cutoff` (0 to 1) alike."""
    by_folded = {each.casefold(): each for each in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, name: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`: it suggests the nearest, and lists them if they are few."""
    names = list(known)
    message = f"{where}{': ' if where else ''}unknown {kind} {name!r}."
    if match := nearest(name, names, cutoff=0.4):
        message += f" Did you mean {match!r}?"
    if len(names) <= 20:
        message += f" Known: {', '.join(names) or 'none'}."
    return InputError(message)


def require_whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """`value` as an int, or an InputError unless it is a whole number from `low` to `high`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number {_span(low, high)}, not {value!r}")
    return int(value)


def require_number(name: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False) -> float:
    """`value` as a float, or an InputError unless it is finite and from (or, with `above`, above) `low` to `high`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high) or (above and number == low):
        raise InputError(f"{name} must be a number {_span(low, high, above)}, not {value!r}")
    return number


def _span(low: float, high: float, above: bool = False) -> str:
    if high == math.inf:
        if low == -math.inf:
            return "that is finite"
        return f"above {low:,}" if above else f"of at least {low:,}"
    return f"above {low:,} and at most {high:,}" if above else f"from {low:,} to {high:,}"

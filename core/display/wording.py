"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable, Sequence


def number(value: float | None, digits: int = 5) -> str:
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e15 or (float(value).is_integer() and abs(value) < 1e15):
        return f"{value + 0.0:,.0f}"
    return f"{value:,.{digits}g}"


def digits_to_tell_apart(values: Iterable[float]) -> int:
    """Five significant digits (three, if the values span decades), or as many more as keep them apart."""
    distinct = {value for value in values if math.isfinite(value)}
    sizes = [abs(value) for value in distinct if value] or [1.0]
    least = 3 if max(sizes) > 30 * min(sizes) else 5
    return next((n for n in range(least, 12) if len({number(each, n) for each in distinct}) == len(distinct)), 12)


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    names = [*names[: most - 1], f"{len(names) - most + 1} others"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(seconds: float) -> str:
    size, unit = (3600, "hours") if seconds >= 7200 else (60, "minutes") if seconds >= 120 else (1, "seconds")
    return f"{number(seconds / size, 2)} {unit}"


def limits_text(budget: int | None, seconds: float | None) -> str:
    return " or ".join(([counted(budget, "evaluation")] if budget else []) + ([f"{seconds:g} s"] if seconds else []))

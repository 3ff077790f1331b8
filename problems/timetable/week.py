"""The days and times of a teaching week, and how people write them."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

from evobridge.errors import InputError, require_whole
from evobridge.files.text import fold

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SPELLINGS = (
    ("monday", "maandag"),
    ("tuesday", "dinsdag"),
    ("wednesday", "woensdag"),
    ("thursday", "donderdag"),
    ("friday", "vrijdag"),
    ("saturday", "zaterdag"),
    ("sunday", "zondag"),
)
_FIRST_START, _USUAL_MINUTES, _MOST_TIMES = 9 * 60, 120, 24

Periods = frozenset[int]


@dataclass(frozen=True)
class Week:
    """`days` count from Monday as 0, and `times` are starts in minutes after midnight. A period is a day and a time."""

    days: tuple[int, ...]
    times: tuple[int, ...]
    numbered: bool = False
    """Whether periods go by their numbers, as in a school."""
    timed: bool = True
    """Whether the times are to be believed. A school may give only a count."""
    breaks: frozenset[int] = frozenset()
    """The places in `times` that come after a break."""
    lasts: int | None = None

    @property
    def periods(self) -> int:
        return len(self.days) * len(self.times)

    @property
    def day_names(self) -> list[str]:
        return [WEEKDAYS[day] for day in self.days]

    @property
    def time_names(self) -> list[str]:
        return [f"{start // 60:02}:{start % 60:02}" for start in self.times]

    def period_name(self, period: int) -> str:
        day, time = divmod(period, len(self.times))
        return f"{self.day_names[day]} {f'period {time + 1}' if self.numbered else self.time_names[time]}"

    def unbroken(self, start: int, length: int) -> bool:
        """Whether so many periods follow one another on one day, with no break between."""
        time = start % len(self.times)
        return time + length <= len(self.times) and self.breaks.isdisjoint(range(time + 1, time + length))

    @property
    def minutes(self) -> int:
        """The length of a session: the shortest gap between two starts, unless it is known."""
        return self.lasts or min((b - a for a, b in itertools.pairwise(self.times)), default=_USUAL_MINUTES)


def parse_day(text: str) -> int | None:
    """A weekday in English or Dutch, whole or cut to two letters or more."""
    word = fold(text)
    return next(
        (day for day, names in enumerate(_SPELLINGS) if len(word) > 1 and any(n.startswith(word) for n in names)), None
    )


def parse_time(text: str) -> int | None:
    """A start such as 9, 09:00, 9.00, 9:00:00, 1:00 PM or 9:00-11:00, in minutes."""
    match = re.fullmatch(
        r"(\d{1,2})(?:[:.hu](\d\d)?(?::00)?)?\s*(?:([ap])\.?m\.?)?(?:\s*[-–].+)?", text.strip().lower()
    )
    if not match:
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    hour = hour % 12 + 12 * (match[3] == "p") if match[3] else hour
    return 60 * hour + minute if hour < 24 and minute < 60 else None


def make_week(days: Any, times: Any) -> Week:
    """Each is a count, or a list such as `Mon+Wed+Fri` or `09:00+11:00`. Days may be a range, `Mon-Thu`."""
    day_words, time_words = _words(days), _words(times)
    if len(day_words) == 1 and day_words[0].lstrip("-").isdigit():
        chosen_days = list(range(require_whole("days", int(day_words[0]), 1, 7)))
    else:
        chosen_days = [day for word in day_words for day in _day_range(word)]
    if len(time_words) == 1 and time_words[0].lstrip("-").isdigit():
        count = require_whole("times", int(time_words[0]), 1, 14)
        starts = [_FIRST_START + at * (_USUAL_MINUTES if count <= 6 else 60) for at in range(count)]
    else:
        starts = [_known(parse_time(word), "times", word, "09:00+11:00") for word in time_words]
    for name, values in (("days", chosen_days), ("times", starts)):
        if not 0 < len(values) == len(set(values)) <= _MOST_TIMES:
            raise InputError(f"{name} must name from 1 to {_MOST_TIMES} different {name}")
    return Week(tuple(sorted(chosen_days)), tuple(sorted(starts)))


def _words(given: Any) -> list[str]:
    return [str(each) for each in given] if isinstance(given, list | tuple) else re.findall(r"[^+,;\s]+", str(given))


def _day_range(word: str) -> list[int]:
    ends = [_known(parse_day(end), "days", word, "Mon+Wed+Fri") for end in word.split("-")]
    return [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]


def _known(value: int | None, option: str, word: str, example: str) -> int:
    if value is None:
        raise InputError(f"{option} must be a count or a list such as {example}; {word!r} is neither")
    return value

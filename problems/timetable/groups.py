"""Divide classes over an activity's groups. A class that fits a group stays whole, which may take more groups."""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from evobridge.problems.timetable.week import Periods


class Class(NamedTuple):
    """Students who take the same courses. A lone student who is unavailable at times is a class of one."""

    name: str
    students: tuple[int, ...]
    unavailable: Periods


Packing = list[list[Class]]


def count_groups(classes: Sequence[Class], maximum: int, least: int) -> int:
    whole = [each for each in _whole(classes, maximum) if len(each.students) > 1]
    least = max(least, sum(2 * len(each.students) > maximum for each in whole))
    return next(count for count in itertools.count(least) if _pack_by_size(whole, maximum, count))


def form_groups(classes: Sequence[Class], others: list[int], maximum: int, free: Sequence[Periods]) -> list[list[int]]:
    """The students of each group. `others` are in no class, and `free` has the periods that each group could have."""
    whole = _whole(classes, maximum)
    loose = [each for each in classes if len(each.students) > maximum] + [Class("", tuple(others), frozenset())]
    packings = (
        _pack(whole, maximum, free, evenly=True),
        _pack(whole, maximum, free, evenly=False),
        _pack_by_size(whole, maximum, len(free)),
    )
    filled = [_top_up(packing, loose, free) for packing in packings if packing]
    return min((each for each in filled if all(each[0])), key=lambda each: each[1])[0]


def _whole(classes: Sequence[Class], maximum: int) -> list[Class]:
    fitting = (each for each in classes if len(each.students) <= maximum)
    return sorted(fitting, key=lambda each: (-len(each.students), sorted(each.unavailable)))


def _pack_by_size(classes: Sequence[Class], maximum: int, count: int) -> Packing | None:
    never: list[Periods] = [frozenset()] * count
    return _pack(classes, maximum, never, evenly=True) or _pack(classes, maximum, never, evenly=False)


def _pack(classes: Sequence[Class], maximum: int, free: Sequence[Periods], evenly: bool) -> Packing | None:
    """Each class in the emptiest group, or else the first, that has room and if possible a period that suits it."""
    packing: Packing = [[] for _ in free]
    sizes, free = [0] * len(free), list(free)
    for each in classes:
        roomy = [at for at, size in enumerate(sizes) if size + len(each.students) <= maximum]
        if not roomy:
            return None
        _, _, at = min((free[at] <= each.unavailable, sizes[at] * evenly, at) for at in roomy)
        packing[at].append(each)
        sizes[at] += len(each.students)
        free[at] -= each.unavailable
    return packing


def _top_up(packing: Packing, loose: Sequence[Class], free: Sequence[Periods]) -> tuple[list[list[int]], int]:
    """The groups, levelled with runs of the students who may be split, and how many of them have no period left."""
    groups = [[student for each in classes for student in each.students] for classes in packing]
    left = [own.difference(*(each.unavailable for each in classes)) for own, classes in zip(free, packing, strict=True)]
    levels = sorted((len(group), at) for at, group in enumerate(groups))
    for _ in range(sum(len(each.students) for each in loose)):
        heapq.heapreplace(levels, (levels[0][0] + 1, levels[0][1]))
    target = {at: size for size, at in levels}
    for each in loose:
        waiting = list(each.students)
        for _, at in sorted((periods <= each.unavailable, at) for at, periods in enumerate(left)):
            if taken := waiting[: target[at] - len(groups[at])]:
                groups[at] += taken
                left[at] -= each.unavailable
                del waiting[: len(taken)]
    return groups, sum(not periods for periods in left)

"""Refuse hard rules that plainly cannot all be kept: where some sessions outnumber the places that they may have."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from evobridge.arrays import Array
from evobridge.display.wording import counted, listed
from evobridge.errors import InputError, notice
from evobridge.problems.timetable.rules.bars import period_bars, room_bars
from evobridge.problems.timetable.rules.penalty import HardRules
from evobridge.problems.timetable.school import NOBODY, School, Session
from evobridge.problems.timetable.week import Week

_MOST_CAUSES = 8


def refuse_impossible(school: School, week: Week, sessions: Sequence[Session], rules: HardRules) -> None:
    check = _Check(school, week, sessions, rules)
    refuse(check.homeless() or check.overworked() + check.short_of_rooms())


def refuse(causes: list[str]) -> None:
    if causes:
        more = f"; and {len(causes) - _MOST_CAUSES} more" if len(causes) > _MOST_CAUSES else ""
        raise InputError(f"no timetable can keep the hard rules: {'; '.join(causes[:_MOST_CAUSES])}{more}")


def note_overfull_classes(school: School, week: Week) -> bool:
    """A student's conflict is a soft term, so this is no reason to refuse."""
    load = Counter[str]()
    for course in school.courses:
        load.update({each.name: sum(course.counts) for each in school.classes_among(course.students)})
    overfull = [each for each in school.classes if load[each.name] > week.periods - len(each.unavailable)]
    for each in overfull:
        free = counted(week.periods - len(each.unavailable), "free slot")
        notice(f"{each.name} has {counted(load[each.name], 'session')} and {free}, so it will have conflicts")
    return any(len(each.students) > 1 for each in overfull)


def _distinct(rows: Array) -> Array:
    """The different rows, and their union."""
    found: Array = np.unique(np.vstack([rows, rows.any(axis=0)]), axis=0)
    return found


def _within(rows: Array, outer: Array) -> Array:
    return np.asarray(~rows[:, ~outer].any(axis=1))


class _Check:
    def __init__(self, school: School, week: Week, sessions: Sequence[Session], rules: HardRules) -> None:
        self.school, self.week, self.sessions, self.rules = school, week, sessions, rules
        self.open = (rules.slots["closed"] == 0).reshape(week.periods, -1)
        self.rooms = rules.bad_room == 0
        has_a_room = np.array([self.open[:, rooms].any(axis=1) for rooms in self.rooms])
        self.periods = (rules.bad_period == 0) & has_a_room[rules.room_need]

    def homeless(self) -> list[str]:
        causes = []
        for at in np.flatnonzero(~self.periods.any(axis=1)).tolist():
            session, rooms = self.sessions[at], self.rooms[self.rules.room_need[at]]
            bars = period_bars(self.school, self.week, session)
            reasons = [bar.reason + self._amount(bar.rule, bar.barred) for bar in bars]
            if not self.rules.bad_period[at].all():
                reasons += [bar.reason for bar in room_bars(self.school, session)]
                reasons += [f"{self._rooms(rooms)} cannot be had then"] if rooms.any() else []
            causes.append(f"{self._titles([at])} has no room slot, as {listed(reasons)}")
        return causes

    def overworked(self) -> list[str]:
        theirs = defaultdict(list)
        for at, session in enumerate(self.sessions):
            theirs[session.teacher].append(at)
        theirs.pop(NOBODY, None)
        causes = []
        for teacher, own in sorted(theirs.items()):
            for periods in _distinct(self.periods[own])[::-1]:
                confined = np.compress(_within(self.periods[own], periods), own).tolist()
                if len(confined) > periods.sum():
                    numbers = f"{counted(len(confined), 'session')} and {counted(int(periods.sum()), 'free slot')}"
                    which = f" for them ({self._titles(confined)}{self._when(periods)})" * (confined != own)
                    causes.append(f"{self.school.teachers[teacher].name} has {numbers}{which}")
                    break
        return causes

    def short_of_rooms(self) -> list[str]:
        causes = []
        for rooms in _distinct(self.rooms):
            needy = np.flatnonzero(_within(self.rooms, rooms)[self.rules.room_need])
            open_rooms = self.open[:, rooms].sum(axis=1)
            patterns, pattern_of = np.unique(self.periods[needy], axis=0, return_inverse=True)
            counts = np.bincount(pattern_of.ravel())
            for periods in _distinct(patterns)[::-1]:
                inside, supply = _within(patterns, periods), int(open_rooms[periods].sum())
                if counts[inside].sum() > supply:
                    confined = needy[inside[pattern_of.ravel()]].tolist()
                    causes.append(
                        f"{counted(len(confined), 'session')} ({self._titles(confined)}) have "
                        f"{counted(supply, 'free slot')} in {self._rooms(rooms)}{self._when(periods)}"
                    )
                    break
        return causes

    def _amount(self, rule: str, barred: frozenset[int]) -> str:
        return f" in {len(barred)} of {self.week.periods} slots" if rule == "unavailable" else ""

    def _titles(self, chosen: list[int]) -> str:
        return listed([self.school.title(self.sessions[at].activity, self.sessions[at].group) for at in chosen], 4)

    def _rooms(self, rooms: Array) -> str:
        return listed([self.school.rooms[at].name for at in np.flatnonzero(rooms)])

    def _when(self, periods: Array) -> str:
        names = [self.week.period_name(period) for period in np.flatnonzero(periods).tolist()]
        return "" if periods.all() else f", on {listed(names, 5)}"

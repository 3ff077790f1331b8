"""Number the groups of a timetable that does not, in the way that breaks the fewest rules.

A group's number decides whose turn it is to teach it, and whether it is the one that is fixed.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from evobridge.problems.timetable.rules.bars import period_bars, room_bars
from evobridge.problems.timetable.school import NOBODY, School, Session
from evobridge.problems.timetable.week import Week

UNNUMBERED = -1


def number_groups(school: School, week: Week, sessions: Sequence[Session], slots: Sequence[int]) -> list[Session]:
    """The sessions, with a number where it is UNNUMBERED, and the teacher in turn where they have none."""
    held = Counter(session.activity for session in sessions)
    taken = {(session.activity, session.group) for session in sessions}
    with_fixed = {activity for activity, _ in school.fixed}
    options = []
    for session in sessions:
        activity, groups = session.activity, [session.group]
        if session.group == UNNUMBERED:
            turns = range(max(held[activity], school.activities[activity].groups))
            groups = [group for group in turns if (activity, group) not in taken]
            if activity not in with_fixed and (session.teacher != NOBODY or len(school.teachers_of(activity)) < 2):
                groups = groups[:1]  # any number is as good
                taken.add((activity, groups[0]))
        options.append([_numbered(school, session, group) for group in groups])
    if all(len(each) == 1 for each in options):
        return [each[0] for each in options]
    return _best(school, week, options, slots)


def _numbered(school: School, session: Session, group: int) -> Session:
    in_turn = school.teacher_in_turn(session.activity, group)
    return session._replace(group=group, teacher=in_turn if session.teacher == NOBODY else session.teacher)


def _best(school: School, week: Week, options: list[list[Session]], slots: Sequence[int]) -> list[Session]:
    """An integer program: one option a session, each number once, and a paid slack for each teacher and period."""
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import lil_array

    choices = [(at, option) for at, each in enumerate(options) for option in each]
    costs = []
    rows: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for column, (at, option) in enumerate(choices):
        period, room = divmod(slots[at], len(school.rooms))
        broken = sum(period in bar.barred for bar in period_bars(school, week, option))
        broken += sum(room in bar.barred for bar in room_bars(school, option))
        costs.append(broken - ((option.activity, option.group) in school.fixed))  # to leave it out breaks a rule too
        rows["session", at, 0].append(column)
        rows["number", option.activity, option.group].append(column)
        if option.teacher != NOBODY:
            rows["teacher", option.teacher, period].append(column)
    matrix = lil_array((len(rows), len(choices) + len(rows)))
    for row, (key, columns) in enumerate(rows.items()):
        matrix[row, columns] = 1
        matrix[row, len(choices) + row] = -(key[0] == "teacher")
    limits = LinearConstraint(matrix.tocsr(), [int(key[0] == "session") for key in rows], 1)
    solved = milp(np.array(costs + [1] * len(rows)), constraints=limits, integrality=1)
    return [option for (_, option), chosen in zip(choices, solved.x, strict=False) if chosen > 0.5]

"""Choose a teacher for each class and subject among those who can teach it."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from evobridge.display.wording import listed
from evobridge.problems.timetable.lessons.plan import Lesson, Party, Plan
from evobridge.problems.timetable.rules.impossible import refuse


def choose_teachers(plan: Plan) -> Plan:
    """Within each one's most hours and free periods, and so that the fullest week is about as empty as can be."""
    jobs, given, lessons = defaultdict(list), np.zeros(len(plan.parties)), list(plan.lessons)
    for at, lesson in enumerate(lessons):
        given[list(lesson.teachers)] += lesson.length
        if lesson.candidates:
            jobs[lesson.classes, lesson.subject, lesson.candidates].append(at)
    if not jobs:
        return plan
    from scipy import optimize, sparse

    free = np.array([_free_periods(plan, party) for party in plan.parties])
    most = [np.inf if party.most_a_week is None else party.most_a_week for party in plan.parties]
    left = np.maximum(np.minimum(free, most) - given, 0)
    for able, subject in {able: subject for _, subject, able in jobs}.items():
        demand = sum(each.length for each in lessons if each.candidates and set(each.candidates) <= set(able))
        if demand > (supply := left[list(able)].sum()):
            what = f"{subject} and all else that only {listed([plan.parties[at].name for at in able])} can teach"
            refuse([f"{what} take {demand} periods, and they have {supply:g}"])

    def suits(lesson: Lesson, starts: list[int], teacher: Party) -> bool:
        return any(teacher.away.isdisjoint(range(start, start + lesson.length)) for start in starts)

    options = [
        (job, teacher, sum(lessons[at].length for at in own))
        for job, ((*_, able), own) in enumerate(jobs.items())
        for teacher in able
        if all(suits(lessons[at], plan.starts[at], plan.parties[teacher]) for at in own)
    ]
    (job_of, teacher_of, hours), every, chosen = np.reshape(options, (-1, 3)).T, np.arange(len(options)), None
    # Teachers' weeks fill by tenths. A count of nodes, not the clock, ends a try, so that the choice repeats.
    for tenths in range(1, 11) if options else ():
        once = sparse.coo_array((hours > 0, (job_of, every)), (len(jobs), len(options)), dtype=float)
        load = sparse.coo_array((hours, (teacher_of, every)), (len(left), len(options)), dtype=float)
        rules = [(once, 1, 1), (load, 0, np.clip(tenths * free // 10 - given, 0, left))]
        limit = {"node_limit": 1 if tenths < 10 else 2_000}
        if (chosen := optimize.milp(0 * every, constraints=rules, integrality=1, options=limit).x) is not None:
            break
    else:
        subjects = listed(sorted({subject for _, subject, _ in jobs}))
        refuse([f"found no way to give each class one teacher in {subjects}, within their most hours and free periods"])
    for own, teacher in zip(jobs.values(), teacher_of[np.asarray(chosen) > 0.5].tolist(), strict=True):
        for at in own:
            lessons[at] = lessons[at]._replace(teachers=(teacher,))
    return replace(plan, lessons=tuple(lessons))


def _free_periods(plan: Plan, party: Party) -> int:
    days = Counter(p // len(plan.week.times) for p in set(range(plan.week.periods)) - party.away - plan.closed)
    return sum(min(count, party.most_a_day or count) for count in days.values())

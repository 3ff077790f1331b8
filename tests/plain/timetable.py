"""The paper's score in plain Python, written from its text: the tests' oracle and the benchmark's baseline."""

import csv
from collections import Counter, defaultdict

BEST = {2: [{0, 3}, {1, 4}], 3: [{0, 2, 4}], 4: [{0, 1, 3, 4}]}


def plain_scorer(school, week, sessions, five_day_bonus=False):
    """A function of the sessions' room slots. What does not depend on them is worked out once, to be fair to Python."""
    best = BEST | ({5: [{0, 1, 2, 3, 4}]} if five_day_bonus else {})
    groups = [set(session.students.tolist()) for session in sessions]
    seats = [room.capacity for room in school.rooms]
    attended = defaultdict(tuple)
    for at, session in enumerate(sessions):
        for student in groups[at]:
            attended[school.activities[session.activity].course, student] += (at,)
    alike = Counter((course, theirs) for (course, _), theirs in attended.items())
    shares = [(count / len(school.courses[course].students), theirs) for (course, theirs), count in alike.items()]
    attendances, times = sum(map(len, groups)), len(week.times)

    def score(slots):
        value, present, day_of = 1000.0, defaultdict(set), []
        for group, slot in zip(groups, slots, strict=False):
            period, room = divmod(slot, len(seats))
            value -= max(0, len(group) - seats[room])
            present[period] |= group
            day_of.append(week.days[period // times])
        value -= attendances - sum(map(len, present.values()))
        for share, theirs in shares:
            days = {day_of[at] for at in theirs}
            value += share * (20 if days in best.get(len(theirs), ()) else -10 * (len(theirs) - len(days)))
        return value

    return score


def broken_rules(path, teachers, away, rooms_for, fixed=()):
    """How often a written timetable.csv breaks each hard rule. It knows nothing of evobridge.

    `teachers` and `rooms_for` are by course and kind; `away` has the (day, time) pairs of teachers, rooms and classes;
    `fixed` has (course, activity, group, day, time, room or None).
    """
    sessions = defaultdict(set)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            key = (row["course"], row["activity"], int(row["group"]), row["teacher"], row["room"])
            sessions[*key, (row["day"], row["time"])].add(row["student"].partition(" #")[0])
    assert len({key[:3] for key in sessions}) == len({key[4:] for key in sessions}) == len(sessions)
    broken, teaching = Counter(), Counter()
    for (course, activity, group, teacher, room, when), classes in sessions.items():
        kind = activity.rstrip("0123456789")
        names = teachers.get((course, kind), [""])
        assert teacher == names[(group - 1) % len(names)]
        teaching[teacher, when] += bool(teacher)
        broken["unavailable"] += sum(when in away.get(who, ()) for who in (teacher, room, *classes))
        broken["wrong_room"] += room not in rooms_for.get((course, kind), [room])
        for *which, day, time, place in fixed:
            if which == [course, activity, group]:
                broken["not_as_fixed"] += (when != (day, time)) + (place not in (None, room))
    broken["teacher_clashes"] = sum(count - 1 for count in teaching.values() if count)
    return +broken

"""Timetables judged in plain Python: the tests' oracles and the benchmarks' baselines."""

import csv
from collections import Counter, defaultdict

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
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


def planted_school(classes, free, rng, periods=7, most=24):
    """Rows of ((class, subject, teacher), lengths), and days off, for which a timetable is known to exist.

    Each course takes free periods of its class, from the fullest teacher who can have them all.
    """
    days, taken, day_off, lessons = WEEKDAYS, {}, {}, []
    courses = [[1] * 5, [2, 1, 1], [1] * 4, [2, 1], [2, 1], [2, 2], [1] * 3, [2], [2], [1, 1], [1, 1], [1]]

    def fit(lengths, open_periods):
        chosen = set()
        for length in lengths:
            spans = [{(day, at + step) for step in range(length)} for day, at in sorted(open_periods)]
            if not (spans := [span for span in spans if span <= open_periods - chosen]):
                return None
            chosen |= rng.choice(spans)
        return chosen

    left = {f"C{number + 1}": {(day, at) for day in days for at in range(periods)} for number in range(classes)}
    for number, lengths in sorted(enumerate(courses[: {0: 12, 5: 9}[free]]), key=lambda each: -each[1].count(2)):
        for name in left:
            for teacher in [*sorted(taken, key=lambda each: -len(taken[each])), new := f"T{len(taken) + 1}"]:
                if teacher == new and len(taken) % 2:
                    day_off[new] = min(days, key=lambda day: (sum(d == day for d, _ in left[name]), rng.random()))
                own = taken.get(teacher, set())
                open_periods = {each for each in left[name] - own if each[0] != day_off.get(teacher)}
                if len(own) + sum(lengths) <= most and (chosen := fit(lengths, open_periods)):
                    break
            else:
                day_off.pop(new, None)
                chosen = fit(lengths, left[name])
            taken[teacher], left[name] = own | chosen, left[name] - chosen
            lessons.append(((name, f"S{number + 1}", teacher), lengths))
    return lessons, day_off


def judge_lessons(rows, lessons, day_off, periods=7):
    """Count what is wrong with the rows of a school's timetable.csv."""
    wanted = Counter((*course, length) for course, lengths in lessons for length in lengths)
    held = Counter((row["class"], row["subject"], row["teacher"], int(row["length"])) for row in rows)
    found = Counter(broken=(wanted - held).total() + (held - wanted).total())
    days, meetings = defaultdict(list), defaultdict(Counter)
    for row in rows:
        span = range(int(row["period"]), int(row["period"]) + int(row["length"]))
        found["broken"] += span[0] < 1 or span[-1] > periods or day_off.get(row["teacher"]) == row["day"]
        meetings[row["class"], row["subject"]][row["day"]] += 1
        for kind in ("class", "teacher", "room"):
            if row.get(kind):
                days[kind, row[kind], row["day"]] += span
    for (kind, _, _), own in days.items():
        found["broken"] += len(own) - len(set(own))
        found[f"{kind}_gaps"] += max(own) - min(own) + 1 - len(set(own))
        found["late_starts"] += (min(own) - 1) * (kind == "class")
    loads = [[len(days["class", name, day]) for day in WEEKDAYS] for name in {row["class"] for row in rows}]
    for term, weeks in (("even_days", loads), ("spread", [[m[day] for day in WEEKDAYS] for m in meetings.values()])):
        found[term] = sum(max(0, sum(week) // 5 - day, day + -sum(week) // 5) for week in weeks for day in week)
    return found

"""A school's hard rules in words: those that plainly cannot be kept, and those that a timetable breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from evobridge.display.wording import counted, listed
from evobridge.problems.timetable.lessons.plan import NO_ROOM, Place, Plan
from evobridge.problems.timetable.rules.broken import Breach
from evobridge.problems.timetable.week import Periods

RULES = ("clashes", "unavailable", "wrong_room", "not_as_fixed", "across_a_break", "over_the_most", "two_teachers")


def find_impossible(plan: Plan) -> list[str]:
    if homeless := list(dict.fromkeys(_homeless(plan))):
        return homeless
    pools: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for at, lesson in enumerate(plan.lessons):
        for party in lesson.classes + lesson.teachers:
            pools[party,].append(at)
    needs = [frozenset(lesson.rooms) for lesson in plan.lessons]
    for rooms in filter(None, {*needs, frozenset[int]().union(*needs)}):
        pools[tuple(sorted(rooms))] = [at for at, own in enumerate(needs) if own and own <= rooms]
    causes = [cause for members, own in sorted(pools.items()) if (cause := _crowded(plan, members, own))]
    for course in plan.courses:
        days = len({start // len(plan.week.times) for at in course for start in plan.starts[at]})
        if (most := plan.most_a_day(course)) and len(course) > most * days:
            title = plan.title(plan.lessons[course[0]])
            causes.append(f"{title} has {len(course)} lessons for {counted(days, 'day')}, at {most} a day")
    return causes


def _homeless(plan: Plan) -> Iterator[str]:
    for lesson in (lesson for lesson, starts in zip(plan.lessons, plan.starts, strict=True) if not starts):
        wanted = range(plan.week.periods) if lesson.fixed is None else range(lesson.fixed, lesson.fixed + lesson.length)
        closed = {period for room in lesson.rooms for period in plan.parties[room].away}
        bars = [*plan.bars(lesson), ("its room is unavailable", closed)]
        reasons = [f"it needs {lesson.length} periods with no break between"] * (lesson.length > 1)
        reasons += [reason for reason, periods in bars if not periods.isdisjoint(wanted)]
        when = "has no period" if lesson.fixed is None else f"is fixed on {plan.week.period_name(lesson.fixed)}"
        yield f"{plan.title(lesson)} {when}, {'as' if lesson.fixed is None else 'but'} {listed(reasons)}"


@lru_cache(maxsize=1_024)
def _reach(starts: tuple[int, ...], length: int) -> Periods:
    return Periods(start + step for start in starts for step in range(length))


def _crowded(plan: Plan, members: tuple[int, ...], own: list[int]) -> str | None:
    """Why a class, a teacher or a set of rooms cannot hold its lessons in the periods that are open to them."""
    lessons, parties, times = plan.lessons, [plan.parties[at] for at in members], len(plan.week.times)
    who = f"{listed([party.name for party in parties])} {'has' if len(parties) == 1 else 'have'}"
    reach = {at: _reach(tuple(plan.starts[at]), lessons[at].length) for at in own}
    for periods in sorted({Periods().union(*reach.values()), *reach.values()}, key=lambda each: (len(each), min(each))):
        confined = [lessons[at] for at in own if reach[at] <= periods]
        days = Counter((party, period // times) for party in parties for period in periods - party.away)
        supply = sum(min(count, party.most_a_day or count) for (party, _), count in days.items())
        if (demand := sum(each.length for each in confined)) > supply:
            titles = listed(list(dict.fromkeys(map(plan.title, confined))), 4)
            most = f", at {parties[0].most_a_day} a day" * (supply < days.total())
            return f"{who} {demand} periods of lessons ({titles}) and {supply} to hold them{most}"
    for length in sorted({lessons[at].length for at in own} - {1}):
        long, apart = [at for at in own if lessons[at].length >= length], [-length]
        for start in sorted({start for at in long for start in plan.starts[at]}):
            apart += [start] * (apart[-1] + length <= start and length <= (parties[0].most_a_day or length))
        if len(long) > (supply := len(parties) * (len(apart) - 1)):
            return f"{who} {counted(len(long), 'lesson')} of {length} periods or more, and room for {supply}"
    return None


def find_breaches(plan: Plan, places: Sequence[Place]) -> list[Breach]:
    """One for each time that the cost counts a hard rule."""
    found = [*_too_many(plan, places), *_badly_chosen(plan)]
    for at, (lesson, (start, room)) in enumerate(zip(plan.lessons, places, strict=True)):
        rooms = (room,) * (room != NO_ROOM)
        bars = [*plan.bars(lesson), *((f"{plan.names(rooms)} is unavailable", plan.parties[r].away) for r in rooms)]
        faults = [("unavailable", why) for why, away in bars for _ in away & set(range(start, start + lesson.length))]
        if room not in (lesson.rooms or [room]):
            needed = listed([plan.parties[each].name for each in lesson.rooms]).replace(" and ", " or ")
            faults.append(("wrong_room", f"in {plan.names(rooms) or 'no room'}, and it needs {needed}"))
        if lesson.fixed is not None and lesson.fixed != start:
            faults.append(("not_as_fixed", f"it is fixed on {plan.week.period_name(lesson.fixed)}"))
        faults += [("across_a_break", "it spans a break")] * (not plan.week.unbroken(start, lesson.length))
        for rule, why in faults:
            found.append(Breach(rule, f"{plan.title(lesson)} is on {plan.week.period_name(start)}, but {why}", (at,)))
    return sorted(found, key=lambda breach: RULES.index(breach.rule))


def _too_many(plan: Plan, places: Sequence[Place]) -> Iterator[Breach]:
    """In one period, or on one day."""
    week, lessons, times = plan.week, plan.lessons, len(plan.week.times)
    first_in, days = dict[tuple[int, int], int](), defaultdict(list)
    for at, (lesson, (start, room)) in enumerate(zip(lessons, places, strict=True)):
        for party in lesson.classes + lesson.teachers + (room,) * (room != NO_ROOM):
            _, name, _, most, _ = plan.parties[party]
            for period in range(start, start + lesson.length):
                days[party, name, most, start // times].append(at)
                if (first := first_in.setdefault((party, period), at)) != at:
                    both = f"{plan.title(lessons[first])} and {plan.title(lesson)}"
                    yield Breach("clashes", f"{name} has both {both} on {week.period_name(period)}", (first, at))
    for number, course in enumerate(plan.courses, len(plan.parties)):
        for at in course:
            days[number, lessons[at].subject, plan.most_a_day(course), places[at].start // times].append(at)
    for (_, name, most, day), own in days.items():
        for at in own[most or len(own) :]:
            text = f"{plan.title(lessons[at])} on {week.day_names[day]} takes {name} past {most} a day"
            yield Breach("over_the_most", text, (at,))


def _badly_chosen(plan: Plan) -> Iterator[Breach]:
    """Only an edited timetable can have these."""
    for course in plan.courses:
        if len({plan.lessons[at].teachers for at in course if plan.lessons[at].candidates}) > 1:
            yield Breach("two_teachers", f"{plan.title(plan.lessons[course[0]])} has another teacher too", (*course,))
    for teacher in sorted({lesson.teachers[0] for lesson in plan.lessons if lesson.candidates}):
        party, load = plan.parties[teacher], sum(each.length for each in plan.lessons if teacher in each.teachers)
        if party.most_a_week is not None and load > party.most_a_week:
            yield Breach("over_the_most", f"{party.name} has {load} periods, and may have {party.most_a_week}", ())

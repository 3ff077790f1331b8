"""Roster eight nurses for two weeks: two on each shift, ten or eleven shifts each, and rest after a night."""

import evobridge as eb

OFF, EARLY, LATE, NIGHT = range(4)


@eb.problem(eb.Categories((8, 14), 4), optimum=0)
def faults(roster):
    count = 0
    for day in roster.T:
        for shift in (EARLY, LATE, NIGHT):
            count += abs((day == shift).sum() - 2)
    for nurse in roster:
        worked = (nurse != OFF).sum()
        count += max(10 - worked, worked - 11, 0)
        for today in range(1, len(nurse)):
            count += nurse[today - 1] == NIGHT and nurse[today] in (EARLY, LATE)
    return count


result = eb.solve(faults, budget=100_000, seed=1)
print(f"{result.best_value:.0f} faults")
for nurse in result.best_x:
    print(*(".ELN"[shift] for shift in nurse))

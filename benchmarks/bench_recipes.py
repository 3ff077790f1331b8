"""Smart Chef: the compiled fitness against its plain twin, and the time of the paper's run."""

import time

import numpy as np
from measure import best_times, public_data, report

import evobridge as eb


def main() -> None:
    from plain.recipes import plain_value

    path = public_data("recipes/mealdb-280.json")
    corpus = "280 meals" if path else "the built-in corpus"
    eb.solve("recipes", budget=300, seed=0)  # compiling is not timed
    start = time.perf_counter()
    problem = eb.get_problem("recipes", path=path)
    result = eb.solve(problem, seed=1)
    report(f"recipes: seconds to read {corpus} and do the paper's run", time.perf_counter() - start, at_most=10)
    report("recipes: new and varied recipes at its end", len(problem.printable(result.finalists)), at_least=10)

    rng = np.random.default_rng(0)
    rows = np.array([problem.space.from_keys(rng.random(problem.space.key_count)) for _ in range(300)])
    plain, compiled = best_times(
        lambda: [plain_value(problem, row) for row in rows], lambda: problem.evaluate_rows(rows)
    )
    report("recipes: compiled fitness, times the speed of plain Python", plain / compiled)


if __name__ == "__main__":
    main()

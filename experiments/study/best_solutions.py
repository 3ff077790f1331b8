"""Keep a picture and the details of each problem's best solution, so that a report never needs the problem itself."""

import json
from collections.abc import Mapping

from evobridge.definition import Problem
from evobridge.display.figures import render
from evobridge.errors import notice
from evobridge.experiments.study.plan import Entry
from evobridge.experiments.study.store import Store
from evobridge.files.output import to_json


def keep_best_solutions(store: Store, problems: Mapping[int, Entry[Problem]]) -> None:
    for key, entry in problems.items():
        problem = entry.thing
        best = store.rows(
            "SELECT algorithm, run, solutions FROM runs WHERE problem = ? AND error IS NULL "
            "ORDER BY best_value * ?, evaluations, algorithm, run LIMIT 1",
            key,
            problem.sign,
        )
        if not best:
            continue
        algorithm, run, solutions = best[0]
        if store.rows("SELECT 1 FROM portraits WHERE problem = ? AND algorithm = ? AND run = ?", key, algorithm, run):
            continue
        try:
            x = problem.space.restore(problem.space.check(json.loads(solutions)[0]))
            row = {"problem": key, "algorithm": algorithm, "run": run, "details": to_json(problem.details(x))}
            figure = problem.draw(x)
            pictures = {} if figure is None else {kind: render(figure, kind) for kind in ("png", "pdf")}
        except Exception as error:  # a user's drawing must not cost the report
            notice(f"the best solution of {entry.name} cannot be shown: {type(error).__name__}: {error}")
            with store.connection:
                store.rows("DELETE FROM portraits WHERE problem = ?", key)
            continue
        with store.connection:
            store.put("portraits", row | pictures)

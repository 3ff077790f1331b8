"""Keep a picture and the details of each problem's best solution, so that a report never needs the problem itself."""

import json
from collections.abc import Mapping

from evobridge.definition import Problem
from evobridge.display.figures import render
from evobridge.errors import notice
from evobridge.experiments.store.database import Store
from evobridge.experiments.store.folder import MOST_DRAWN
from evobridge.experiments.study.plan import Entry
from evobridge.files.output import to_json


def keep_best_solutions(store: Store, problems: Mapping[int, Entry[Problem]]) -> None:
    """Only the first few problems get pictures, which take long and are large."""
    rows, unshown = [], []
    for at, (key, entry) in enumerate(problems.items()):
        problem = entry.thing
        best = store.best_run(key, problem.sign)
        if best is None or problem.criteria.several or best["details"] is not None:
            continue
        try:
            x = problem.space.restore(problem.space.check(json.loads(best["solutions"])[0]))
            row = {"problem": key, "algorithm": best["algorithm"], "run": best["run"]}
            figure = problem.draw(x) if at < MOST_DRAWN else None
            pictures = {} if figure is None else {kind: render(figure, kind) for kind in ("png", "pdf")}
            rows.append({**row, "details": to_json(problem.details(x)), **pictures})
        except Exception as error:  # a user's drawing must not cost the report
            notice(f"the best solution of {entry.name} cannot be shown: {type(error).__name__}: {error}")
            unshown.append((key,))
    with store.connection:
        store.connection.executemany("DELETE FROM portraits WHERE problem = ?", unshown)
        for portrait in rows:
            store.put("portraits", portrait)

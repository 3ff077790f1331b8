"""Draschner, Lehmann and Jabeen, "Smart Chef: Evolving Recipes"."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

from evobridge.algorithms.runs.solving import solve
from evobridge.display.figures import COLOURS, new_figure, tidy
from evobridge.errors import notice, require_whole
from evobridge.experiments.launch import Findings, Sheet, announce_trial, launch
from evobridge.files.output import prepare_folder, staged
from evobridge.parallel.jobs import job_count
from evobridge.problems.catalog import get_problem
from evobridge.problems.recipes.problem import MOST_ALIKE, Recipes
from evobridge.result import Result

POPULATION = 128


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    out: Path = Path("results/recipes"),
    generations: int | None = None,
    foods: Path | None = None,
    diet: Literal["any", "vegetarian", "vegan"] = "any",
    avoid: tuple[str, ...] = (),
    seed: int = 0,
    jobs: int | None = None,
) -> Findings:
    """Evolve 128 known recipes for 100 generations, as in the paper, and write a cookbook. It is a single run."""
    announce_trial(quick)
    generations = require_whole("generations", (20 if quick else 100) if generations is None else generations, 1, 10**6)
    job_count(jobs)
    notice("reading the recipes")
    problem = get_problem("recipes", path=data, foods=foods, diet=diet, avoid=avoid)
    assert isinstance(problem, Recipes)
    prepare_folder(out)
    notice(f"evolving {POPULATION} recipes for {generations:,} generations")
    result = solve(problem, f"smart_chef:population={POPULATION}", budget=POPULATION * (generations + 1), seed=seed)
    notice("writing the cookbook")
    with staged(out) as stage:
        problem.save_all(result.finalists, stage)
    printed = problem.printable(result.finalists)
    found, values = [problem.details(x) for x in printed], [problem.evaluate(x) for x in printed]
    rows = [
        (each["title"], round(value, 3), round(each["similarity"], 2), len(each["ingredients"]), len(each["sources"]))
        for each, value in zip(found, values, strict=True)
    ]
    header = ("recipe", "fitness", "similarity to the nearest known", "ingredients", "source recipes")
    sheets = [Sheet("recipes", f"The cookbook after {generations} generations", header, rows)]
    if problem.skipped:
        sheets.append(Sheet("left_out", "Recipes that were left out", ("recipe", "reason"), problem.skipped))
    known = problem.evaluate_many(problem.space.starters()[0])
    new = sum(each["similarity"] <= MOST_ALIKE for each in found)
    coverage = problem.coverage()
    conclusions = [
        f"{result.details['recipes_read']} recipes became safe trees, and {len(problem.skipped)} were left out.",
        f"The hierarchy knows {coverage['ingredients_known']:.1%} of their ingredients, and "
        f"{coverage['ingredients_named']:.1%} hang under a step that names them or their group.",
        f"{new} of the {len(found)} final recipes have a Jaccard "
        f"similarity of at most {MOST_ALIKE} to every known one.",
        f"The best fitness is {result.best_value:.2f}; that of the best known recipe is {known.max():.2f}.",
        "The paper gives no figures to compare with. The recipes are in cookbook.md and cookbook.html.",
    ]
    return (
        Findings(sheets, {"fitness": _figure(result, generations, float(known.max()))}, conclusions)
        .as_trial(quick)
        .save(out)
    )


def _figure(result: Result, generations: int, best_known: float) -> Any:
    figure = new_figure()
    axes = tidy(figure.subplots())
    evaluations, values = np.array(result.history).T
    ends = POPULATION * np.arange(1, generations + 2)
    axes.plot(values[np.searchsorted(evaluations, ends, "right") - 1], color=COLOURS[0], label="best so far")
    axes.axhline(best_known, color=COLOURS[-1], linestyle="--", label="best known recipe")
    axes.set(xlabel="generation", ylabel="fitness", title="Smart Chef")
    axes.locator_params("x", integer=True)
    axes.legend(loc="center right")
    return figure


if __name__ == "__main__":
    launch("recipes", run)

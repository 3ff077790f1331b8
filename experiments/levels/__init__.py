"""Gutiérrez-Rodríguez, Cotta and Fernández-Leiva, "Deep evolutionary training of a videogame designer"."""

from pathlib import Path
from typing import Literal

from evobridge import limits
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.designer.network import Backpropagation
from evobridge.algorithms.designer.simulation import SimulatedDesigner
from evobridge.algorithms.designer.synthetic import PaperLoop, check_band
from evobridge.algorithms.designer.taste import PRIORS
from evobridge.algorithms.designer.trial import QUARTERS, Trial
from evobridge.algorithms.runs.solving import why_unfit
from evobridge.errors import IncompatibleError, require_whole
from evobridge.experiments.launch import Findings, Sheet, announce_trial
from evobridge.experiments.levels.findings import Runs, findings
from evobridge.files.output import prepare_folder
from evobridge.parallel.jobs import in_parallel, job_count
from evobridge.problems.levels import levels
from evobridge.randomness import derive_seed


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    out: Path = Path("results/levels"),
    runs: int | None = None,
    iterations: int | None = None,
    epochs: int = 500,
    algorithm: str = "level_ea",
    band: tuple[float, ...] = (0.5, 0.6),
    references: int = 20,
    quality: tuple[float, ...] = (0.5, 0.6),
    searches: int = 2,
    add: Literal["all", "new"] = "all",
    relabel: Literal["level", "motifs", "filter"] = "level",
    schedule: Literal["spread", "first", "last"] = "spread",
    retrain: Literal["afresh", "onward"] = "afresh",
    step: Literal["sum", "mean"] = "sum",
    spread: float | None = None,
    one_designer: bool = False,
    prior: Literal["simulated", "human"] = "simulated",
    seed: int = 0,
    jobs: int | None = None,
) -> Findings:
    """Table 1 of the level designer paper (30 runs of 10 iterations), a control, and our method from the same labels.

    --data is a taste.json from `evobridge design`, to stand in for the random hidden weights. The options from
    --references to --one-designer are points that the paper leaves open; docs/levels.md explains them.
    """
    announce_trial(quick)
    runs = require_whole("runs", (6 if quick else 30) if runs is None else runs, 2, 10_000)
    iterations = (2 if quick else 10) if iterations is None else iterations
    seed = require_whole("seed", seed, 0, limits.SEED)
    jobs = job_count(jobs)
    check_band("quality", quality)
    training = Backpropagation(epochs=epochs, step=step, spread=spread)
    readings = searches, schedule, retrain, add, relabel == "filter"
    loop = PaperLoop(training, get_algorithm(algorithm), iterations, 1_000, band, *readings)
    references = require_whole("references", references, len(QUARTERS), 10_000)
    interventions = sorted({0, iterations // 2, iterations})
    trial = Trial(loop, PRIORS[prior], references, quality, relabel, 5_000, 4 if quick else 20, interventions)
    designers = [derive_seed(seed, 0, 0 if one_designer else number) for number in range(runs)]
    hidden = [levels(taste=data)] * runs if data else [levels(seed=each) for each in designers]
    if reason := why_unfit(hidden[0], loop.algorithm):
        raise IncompatibleError(f"{algorithm} cannot run on levels: {reason}")
    training.check_size(hidden[0].weights.shape)
    within_reach = [SimulatedDesigner(each).signs_within_reach() for each in hidden]
    prepare_folder(out)

    cells = [(number, quarter) for number in range(runs) for quarter in QUARTERS]
    calls = [(hidden[n], quarter, designers[n], derive_seed(seed, 1, n)) for n, quarter in cells]
    done = in_parallel(trial.run, calls, jobs, "levels")
    outcomes = [(number, outcome) for (number, _), some in zip(cells, done, strict=True) for outcome in some]
    cautions = []
    if (runs, iterations, epochs, references, band, data) != (30, 10, 500, 20, (0.5, 0.6), None):
        cautions.append("The paper's figures are for 30 runs of 10 iterations at its own settings, on random weights.")
    if relabel != "level":
        cautions.append("The paper's loop heard of each motif, and ours only of whole levels: the labels differ.")
    table = Runs(outcomes, hidden[0].weights.size, interventions)
    found = findings(table, within_reach, cautions, quick)
    rows = [(number, *each) for number, each in outcomes]
    every_run = Sheet("runs", "Every run", ("run", *outcomes[0][1]._fields), rows, printed=False)
    return Findings([*found.sheets, every_run], found.figures, found.conclusions).as_trial(quick).save(out)

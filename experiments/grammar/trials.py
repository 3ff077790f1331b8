"""The runs of the grammar experiment: which there are, and what is measured of each."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from deap.base import Toolbox

from evobridge import limits
from evobridge.algorithms.mlgd import MLGD
from evobridge.algorithms.pge import PGE
from evobridge.algorithms.runs.solving import solve
from evobridge.algorithms.steady_state import SteadyState
from evobridge.errors import InputError
from evobridge.parallel.jobs import in_parallel
from evobridge.problems.pcfg import Classifier, auroc, covering_problem, read_sequences
from evobridge.problems.pcfg.languages import Corpus, corpus
from evobridge.randomness import derive_seed
from evobridge.spaces import Reals

HOSTS: dict[str, type[SteadyState]] = {"MLGD": MLGD, "PGE": PGE}
RIVALS = ("pymoo.cmaes", "nevergrad.CMA", "inside_outside")
FOLDS = 4
LONG_PGE = "PGE, population 200 (fold 1)"
LONGER = 2
"""Times as many generations as the other runs. The paper gives no figure."""

_OPERATORS = {
    "MLGD": {"select": "roulette", "mate": "one-point crossover", "mutate": "step mutation", "scale": "no sharing"},
    "PGE": {"select": "tournament", "mate": "blend crossover", "mutate": "redraw mutation", "scale": "sharing"},
}
_SWEPT = {"crossover": ("c", 0.1, 0.9), "mutation": ("m", 0.01, 0.0001), "scale": ("M", 0.1, 0.9)}


class Trial(NamedTuple):
    part: str
    label: str
    setup: str
    run: int
    algorithm: Any
    corpus: Corpus
    budget: int = limits.BUDGET
    variables: tuple[int, int] = (3, 4)


@dataclass(frozen=True)
class Swapped(SteadyState):
    """The host, with one toolbox entry from the other algorithm."""

    host: str = "MLGD"
    entry: str | None = None

    def register(self, toolbox: Any, space: Reals) -> Any:
        HOSTS[self.host](mutation=self.mutation).register(toolbox, space)
        if self.entry:
            donor = HOSTS[_other(self.host)](mutation=self.mutation).register(Toolbox(), space)
            setattr(toolbox, self.entry, getattr(donor, self.entry))
        return toolbox


def _other(host: str) -> str:
    return "PGE" if host == "MLGD" else "MLGD"


def protein_folds(data: Path | None) -> list[Corpus]:
    """Each fold trains on three quarters of the sample, and tests the rest against all negatives."""
    if data is None:
        sample, _, negatives = corpus("motif")
    else:
        sample, negatives = (read_sequences(_file_in(data, stem)) for stem in ("train", "negative"))
    if len(sample.records) < FOLDS:
        raise InputError(f"{sample.source} has fewer sequences than the {FOLDS} folds")
    problem = covering_problem(sample)
    Classifier(problem.grammar([1.0] * problem.space.size)).check(negatives)
    return [
        Corpus(
            sample._replace(records=[record for at, record in enumerate(sample.records) if at % FOLDS != fold]),
            sample._replace(records=sample.records[fold::FOLDS]),
            negatives,
        )
        for fold in range(FOLDS)
    ]


def _file_in(folder: Path, stem: str) -> Path:
    found = [path for path in sorted(folder.glob("*")) if path.stem.lower() in (stem, f"{stem}s")]
    if len(found) != 1:
        raise InputError(f"--data must be a folder with one file named {stem}.fasta, but {folder} has {len(found)}")
    return found[0]


def design(folds: list[Corpus], runs: int, generations: int, budget: int, populations: Sequence[int]) -> list[Trial]:
    l1, l2 = corpus("L1"), corpus("L2")
    usual = {name: host(mutation=0.001, generations=generations) for name, host in HOSTS.items()}
    trials = []
    for name, run in itertools.product(HOSTS, range(runs)):
        for setup, options in _sweep(name, populations):
            trials.append(Trial("sweep", name, setup, run, HOSTS[name](generations=generations, **options), l1))
        for sizes in ((2, 1), (3, 1), (2, 2), (2, 3)):
            trials.append(Trial("L2", name, f"{sizes[0]} + {sizes[1]}", run, usual[name], l2, variables=sizes))
    for name, run in itertools.product([*HOSTS, *RIVALS], range(runs)):
        trials.append(Trial("rivals", name, "", run, name.lower() if name in HOSTS else name, l1, budget))
    for at, fold in enumerate(folds):
        trials += [Trial("protein", name, f"fold {at + 1}", at, usual[name], fold) for name in HOSTS]
        trials += [Trial("protein", name, f"fold {at + 1}", at, name, fold, budget) for name in RIVALS]
    for name, run in itertools.product(HOSTS, range(2 * runs)):
        for entry, setup in [(None, "unchanged"), *_OPERATORS[_other(name)].items()]:
            swapped = Swapped(mutation=0.001, generations=generations, host=name, entry=entry)
            trials.append(Trial("swaps", name, setup, run, swapped, l1))
    return trials


def long_run(fold: Corpus, generations: int) -> Trial:
    """The paper's last run: PGE on the protein sample, with a population of 200 and "a longer training".

    The paper reports one grammar from it, and it costs as much as ten other runs, so it has one fold.
    """
    algorithm = PGE(population=200, mutation=0.001, generations=LONGER * generations)
    return Trial("protein", LONG_PGE, "fold 1", 0, algorithm, fold)


def _sweep(name: str, populations: Sequence[int]) -> Iterator[tuple[str, dict[str, Any]]]:
    """At each population, the middle values, and then one parameter at a time at its two ends."""
    for population in populations:
        middle = {"population": population, "crossover": 0.5, "mutation": 0.001}
        yield f"p={population}", middle
        for option, (symbol, *ends) in _SWEPT.items():
            if hasattr(HOSTS[name], option):
                yield from ((f"p={population}, {symbol}={end}", {**middle, option: end}) for end in ends)


def run_trials(trials: Sequence[Trial], seed: int, jobs: int | None) -> pd.DataFrame:
    """A row a run. Each has a seed of its own, so that they are independent."""
    calls = [(trial, derive_seed(seed, at)) for at, trial in enumerate(trials)]
    return pd.DataFrame(in_parallel(_measure, calls, jobs, "runs"))


def _measure(trial: Trial, seed: int) -> dict[str, Any]:
    training, *tests = trial.corpus
    problem = covering_problem(training, *trial.variables)
    result = solve(problem, trial.algorithm, budget=trial.budget, seed=seed)
    grammar, details = problem.grammar(result.best_x), result.details
    classifier = Classifier(grammar)
    return {
        "part": trial.part,
        "algorithm": trial.label,
        "setup": trial.setup,
        "run": trial.run,
        "seed": seed,
        "value": result.best_value,
        "nats": details["nats_per_letter"],
        "rules": details["rules_above_0.01"],
        "strong_rules": len(grammar.above(0.05).rules),
        "auroc": auroc(*(classifier.score(each, quiet=True) for each in tests)),
        "evaluations": result.evaluations,
        "stop_reason": result.stop_reason,
    }

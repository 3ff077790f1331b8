import pytest

from evobridge.experiments import grammar
from evobridge.experiments.grammar.trials import LONG_PGE


def test_the_full_experiment_ends_with_the_papers_long_run(monkeypatch, tmp_path):
    planned = []

    def run_trials(trials, seed, jobs):
        planned.extend(trials)
        raise InterruptedError

    monkeypatch.setattr(grammar, "run_trials", run_trials)
    with pytest.raises(InterruptedError):
        grammar.run(generations=50, out=tmp_path)
    last = planned[-1]
    assert (last.part, last.label) == ("protein", LONG_PGE)
    assert (last.algorithm.population, last.algorithm.generations, last.algorithm.crossover) == (200, 100, 0.9)

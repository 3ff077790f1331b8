import json
from dataclasses import dataclass

import numpy as np
import pytest

import evobridge as eb

SEEDS = []


@dataclass(frozen=True)
class Aim(eb.Algorithm):
    """It scores one candidate, near `at`."""

    at: float = 0.9
    scatter: float = 0.03

    def ranges(self, problem):
        return eb.Variables(at=eb.Real(0, 0.8), scatter=eb.Real(0.01, 0.1))

    def run(self, evaluator, rng):
        SEEDS.append(rng.bit_generator.seed_seq.entropy)
        if self.at < 0.1:
            raise ZeroDivisionError
        evaluator.evaluate([np.clip(rng.normal(self.at, self.scatter), 0, 1)])


def target(at, scale=1.0, maximize=False):
    sign = -1 if maximize else 1
    return eb.Problem(
        eb.Reals(1, 0, 1), lambda x: sign * scale * (1 + abs(x[0] - at)), maximize=maximize, compile=False
    )


def test_tuning_finds_the_setting_on_problems_of_any_scale():
    SEEDS.clear()
    tuned = eb.tune(
        Aim(), [target(0.4), target(0.4, 1e6, maximize=True), target(0.4, 1e-6)], budget=1, trials=60, seed=1
    )
    assert tuned.algorithm.at == tuned.settings["at"] == pytest.approx(0.4, abs=0.07)
    assert tuned.algorithm.name.startswith("Aim:at=")
    assert (tuned.trials, len(SEEDS), min(SEEDS) >= 2**32) == (60, 60, True)


def test_the_stock_setting_is_a_candidate():
    tuned = eb.tune(Aim(), target(1), budget=1, trials=40, seed=1)
    assert (tuned.settings, tuned.algorithm) == ({}, Aim())


def test_few_settings_are_proposed_more_than_once():
    assert eb.tune("hillclimber", "maxone", budget=50, trials=21).trials == 21


def test_a_journal_resumes_and_extends_tuning(tmp_path):
    run = {"algorithm": "ga:elite=1", "problems": "maxone", "budget": 400, "seed": 1, "journal": tmp_path / "runs"}
    first, again, longer = (eb.tune(**run, trials=trials) for trials in (30, 30, 41))
    assert first[1:] == again[1:]
    table = eb.load_journal(tmp_path / "runs")
    assert (first.evaluations, longer.trials, len(table)) == (table.evaluations[:30].sum(), 41, 41)
    assert "elite" not in first.settings
    stock, tuned = (eb.solve("maxone", each, budget=400, seed=5).best_value for each in ("ga", first.algorithm.name))
    assert tuned > stock + 8


@pytest.mark.slow
def test_jobs_do_not_change_tuning():
    one, two = (eb.tune("nsga2", "zdt", budget=500, trials=24, seed=2, jobs=jobs) for jobs in (1, 2))
    assert one[1:] == two[1:]


def test_what_cannot_be_tuned(caplog):
    assert eb.tune("random", "maxone", budget=9)[1:] == ({}, 0, 0)
    assert "no options to tune" in caplog.text
    with pytest.raises(eb.IncompatibleError):
        eb.tune("nsga2", "maxone", budget=9)
    with pytest.raises(eb.InputError, match="budget"):
        eb.tune("ga", "maxone")
    with pytest.raises(KeyError, match="licence"):
        eb.tune("ga", eb.Problem(eb.Bits(3), lambda x: {}["licence"], compile=False), budget=9, trials=3)


def test_the_command(cli):
    done = cli("tune", "maxone:n=20..21", "-a", "ppa2", "--budget", "10n", "--trials", 12, "--json")
    assert json.loads(done.stdout)["trials"] == 12

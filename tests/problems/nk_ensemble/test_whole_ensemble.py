"""objective=ensemble. Its kernels are checked against the model, which votes row by row in numpy."""

import numpy as np
import pytest

import evobridge as eb


def masks(problem, rng):
    size = problem.space.size
    return [np.zeros(size), np.ones(size), *(problem.space.sample(rng) for _ in range(5))]


@pytest.mark.parametrize(
    ("options", "figure"),
    [("n=12", "training_rmse"), ("n=4,k=3", "training_rmse"), ("n=12,task=single_pole", "gruau_fitness")],
)
@pytest.mark.slow
def test_the_value_is_the_models_own_training_figure(options, figure, rng):
    problem = eb.get_problem(f"nk_ensemble:objective=ensemble,{options}")
    for x in masks(problem, rng):
        assert problem.evaluate(x) == pytest.approx(problem.details(x)[figure])
    assert problem.maximize == (figure == "gruau_fitness")


def test_with_classes_it_is_the_error_of_the_votes(tmp_path, rng):
    rows = "".join(f"{size:.2f},{'abc'[int(size)]}\n" for size in rng.uniform(0, 3, 50))
    (tmp_path / "t.csv").write_text("size,kind\n" + rows)
    problem = eb.get_problem("nk_ensemble:objective=ensemble,n=14,target=kind", path=tmp_path / "t.csv")
    for x in masks(problem, rng):
        model, landscape = problem.model(x), problem.landscape
        misses = landscape.train_probes @ model.readout + model.offset - landscape.targets
        assert problem.evaluate(x) == pytest.approx(np.sqrt(np.mean(misses**2)))


@pytest.mark.slow
def test_it_keeps_the_contract_and_predicts_better_than_the_landscapes_optimum():
    problem = eb.get_problem("nk_ensemble:objective=ensemble")
    assert len(eb.check_problem(problem)) >= 9
    found, exact = eb.solve(problem, budget=3_000, seed=1), eb.solve(problem.landscape)
    assert problem.held_out(found.best_x) < 0.8 * problem.held_out(exact.best_x)

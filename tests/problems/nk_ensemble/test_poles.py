import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import evobridge as eb
from evobridge.problems.nk_ensemble import load_model, poles


def lagrange_rates(_, state, force):
    """The cart and uniform rods from their Lagrangian, as a linear system for the accelerations."""
    angles, spins = state[2::2], state[3::2]
    m, half = np.array([0.1, 0.01])[: len(angles)], np.array([0.5, 0.05])[: len(angles)]
    inertia = np.diag([1 + m.sum(), *(4 / 3 * m * half**2)])
    inertia[0, 1:] = inertia[1:, 0] = m * half * np.cos(angles)
    push = force - 5e-4 * np.sign(state[1]) + (m * half * spins**2 * np.sin(angles)).sum()
    accelerations = np.linalg.solve(inertia, [push, *(9.8 * m * half * np.sin(angles) - 2e-6 * spins)])
    return np.column_stack([state[1::2], accelerations]).ravel()


@pytest.mark.parametrize("size", [4, 6])
def test_wielands_equations_agree_with_the_lagrangian(size):
    state = np.array([0.1, 0.5, 0.08, -0.2, -0.05, 0.3])[:size]
    wanted = solve_ivp(lagrange_rates, (0, 0.1), state, args=(3.0,), rtol=1e-10, atol=1e-12).y[:, -1]
    for _ in range(5):
        poles.advance(state, 3.0, np.empty((3, size)))
    assert state == pytest.approx(wanted, rel=1e-4)


def test_with_no_force_the_double_pole_falls_in_about_half_a_second():
    details = eb.get_problem("nk_ensemble:task=double-pole,n=4,k=0").details(np.zeros(4))
    assert 0.4 <= details["training_steps"] * poles.STEP_SECONDS <= 0.6
    assert details["gruau_fitness"] == pytest.approx(0.1 * details["training_steps"] / 1000)


def test_the_625_starts():
    starts = poles.generalisation_starts(2)
    assert np.unique(starts, axis=0).shape == (625, 6)
    assert starts.max(axis=0) == pytest.approx(0.9 * np.array([2.16, 1.35, math.radians(3.6), math.radians(8.6), 0, 0]))


def test_a_trial_against_plain_python_and_the_saved_model(tmp_path):
    problem = eb.get_problem("nk_ensemble:task=single_pole,n=60,reservoir=20,seed=1")
    x = eb.solve(problem).best_x
    fitness, network = problem.outputs.own_entries(problem.fitnesses, x), problem.network

    def plain_trial(shares):
        state, reservoir, states, forces = poles.training_start(1)[0], np.zeros(20), [], []
        while len(states) <= 1000 and abs(state[0]) <= 2.4 and abs(state[2]) <= math.radians(12):
            states.append(state.copy())
            reservoir = np.tanh(state[::2] @ network.feed + reservoir @ network.recurrent)
            probes = np.tanh(reservoir @ network.probing) * x
            outputs = (probes[problem.outputs.probes] * problem.outputs.weights).sum(axis=1)
            forces.append(10 * math.tanh(outputs @ shares))
            poles.advance(state, forces[-1], np.empty((3, 4)))
        steps = len(states) - 1
        return 0.1 * steps / 1000 + (0.9 * 0.75 / np.abs(states[-100:]).sum() if steps >= 100 else 0), states, forces

    for output in np.argsort(fitness)[[0, 20, 40]]:
        assert plain_trial(np.arange(60) == output)[0] == pytest.approx(fitness[output], rel=1e-3)
    gruau, states, forces = plain_trial(fitness / fitness.sum())
    details = problem.details(x)
    assert (details["training_steps"], len(states)) == (1000, 1001)
    assert details["gruau_fitness"] == pytest.approx(gruau, rel=0.02)
    assert details["held_out_balanced"] > 20 * details["baseline_balanced"]
    problem.save(x, tmp_path)
    (tmp_path / "rows.csv").write_text("position,angle\n" + "".join(f"{s[0]},{s[2]}\n" for s in states[:50]))
    assert load_model(tmp_path).predict(tmp_path / "rows.csv") == pytest.approx(forces[:50], abs=1e-8)

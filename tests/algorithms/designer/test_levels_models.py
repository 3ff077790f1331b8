import copy
import dataclasses

import numpy as np
import pytest
from plain import levels as plain
from scipy.special import logsumexp

from evobridge.algorithms.designer.chains import expected_counts, sample_levels
from evobridge.algorithms.designer.network import Backpropagation
from evobridge.algorithms.designer.proposing import next_question
from evobridge.algorithms.designer.taste import PRIORS, learn_taste, motif_counts
from evobridge.randomness import below, new_stream

PAPER = (7, 7, 7)


def cases(rng, count, shape=PAPER):
    return rng.integers(0, np.prod(shape), count), rng.random(count) < 0.5


def test_the_network_has_the_papers_layers(rng):
    network = Backpropagation().start(PAPER, rng)
    assert (network.inner.shape, network.outer.shape) == ((21 + 1, 63), (2, 63 + 1))
    outputs = plain.forward(network.inner, network.outer, plain.one_hot(np.arange(343), PAPER), 0.33)[1]
    assert network.table().ravel() == pytest.approx(outputs[:, 0] - outputs[:, 1], abs=1e-6)


@pytest.mark.parametrize(("step", "share"), [("sum", 1), ("mean", 1 / 25)])
def test_one_step_follows_the_numerical_gradient(rng, step, share):
    training = Backpropagation(epochs=1, step=step, rate=0.2 / share, spread=1.0)
    before, (motifs, liked) = training.start(PAPER, rng), cases(rng, 25)
    after = training.train(before, motifs, liked, rng)
    layers, inputs = [each.astype(float) for each in before[:2]], plain.one_hot(motifs, PAPER)
    for layer, trained in zip(layers, after[:2], strict=True):
        gradient = np.zeros_like(layer)
        for at in np.ndindex(layer.shape):
            for sign in (1, -1):
                layer[at] += sign * 1e-5
                gradient[at] += sign * plain.error(*layers, inputs, liked, 0.33) / 2e-5
                layer[at] -= sign * 1e-5
        assert np.abs(gradient).max() > 0.01
        assert trained - layer == pytest.approx(-0.2 * gradient, abs=2e-6)


@pytest.mark.parametrize(
    ("shape", "hidden", "spread"), [(PAPER, None, None), ((3, 3, 3), 20, None), (PAPER, 16, 100.0)]
)
def test_many_epochs_agree_with_textbook_backpropagation(rng, shape, hidden, spread):
    training = Backpropagation(hidden, epochs=30, spread=spread)
    before, (motifs, liked) = training.start(shape, rng), cases(rng, 110, shape)
    stream, order, orders = new_stream(copy.deepcopy(rng)), np.arange(110), []
    for _ in range(30):
        for at in range(109, 0, -1):
            other = below(stream, at + 1)
            order[[at, other]] = order[[other, at]]
        orders.append(order.copy())
    after = training.train(before, motifs, liked, rng)
    for trained, wanted, first in zip(after, plain.train(before, motifs, liked, orders), before, strict=False):
        assert np.abs(wanted - first).max() > 0.1
        assert trained == pytest.approx(wanted, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_expected_counts_agree_with_enumeration(rng, size):
    weights, how_many = rng.normal(0, 2, (3,) * size), np.array([0, 2.0, 0, 1, 3])
    log_total, counts = 0.0, np.zeros(weights.size)
    for places in (1, 3, 4):
        every = plain.all_levels(places + size - 1, 3)
        values = np.array([plain.value(level, weights) for level in every])
        log_total += how_many[places] * logsumexp(values)
        for level, chance in zip(every, np.exp(values - logsumexp(values)), strict=True):
            counts += how_many[places] * chance * motif_counts([level], weights.shape)
    found = expected_counts(weights, how_many)
    assert found[0] == pytest.approx(log_total)
    assert found[1].ravel() == pytest.approx(counts)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_levels_are_drawn_with_the_right_chances(rng, size):
    weights, allowed = rng.normal(size=(3,) * size), np.ones((4, 3), bool)
    allowed[0, 1] = allowed[3, :2] = False
    every = plain.all_levels(4, 3)
    odds = np.array([np.exp(plain.value(level, weights)) * allowed[range(4), level].all() for level in every])
    drawn = np.bincount(sample_levels(weights, allowed, 100_000, rng) @ [27, 9, 3, 1], minlength=81) / 100_000
    assert drawn == pytest.approx(odds / odds.sum(), abs=0.005)
    assert not drawn[odds == 0].any()


def drawn_levels(rng, weights, count, length):
    return list(sample_levels(weights, np.ones((length, len(weights))), count, rng))


def test_taste_is_told_from_habit_in_levels_of_any_length(rng):
    habit, taste = rng.normal(0, 0.6, (2, 4, 4))
    good = drawn_levels(rng, habit + taste, 300, 30) + drawn_levels(rng, habit + taste, 9, 500)
    learned = learn_taste(good, drawn_levels(rng, habit - taste, 200, 17), (4, 4), PRIORS["human"])
    values = np.array(
        [[plain.value(x, each) for each in (learned.table(), taste, habit)] for x in rng.integers(0, 4, (200, 60))]
    )
    with_taste, with_habit = np.corrcoef(values.T)[0, 1:]
    assert with_taste > 0.97
    assert abs(with_habit - np.corrcoef(values.T)[1, 2]) < 0.1


@pytest.fixture
def belief(rng):
    weights = rng.normal(0, 0.5, (3, 3))
    return learn_taste(drawn_levels(rng, weights, 1, 8), drawn_levels(rng, -weights, 1, 8), (3, 3), PRIORS["human"])


def test_verdicts_move_the_belief_as_in_a_simulation(rng, belief):
    """Draw designers from the belief, keep those who would have said the same, and fit a normal to them."""
    drawn = rng.normal(belief.mean, np.sqrt(belief.variance), (400_000, len(belief.mean)))
    for level, liked in (([0, 1, 2, 0, 1], True), ([0, 1, 1, 2, 0], False), ([2, 2, 0, 1, 2], False)):
        counts = motif_counts([np.array(level)], (3, 3)) @ belief.terms
        drawn = drawn[(drawn @ counts + rng.normal(0, belief.prior.noise, len(drawn)) > 0) == liked]
        before, belief = belief, belief.after(np.array(level), liked)
        assert np.abs(belief.mean - before.mean).max() > 0.05
        assert belief.mean == pytest.approx(drawn.mean(axis=0), abs=0.02)
        assert belief.variance == pytest.approx(drawn.var(axis=0), abs=0.02)
        drawn = rng.multivariate_normal(drawn.mean(axis=0), np.cov(drawn.T), 400_000)


def test_contradictory_and_surprising_verdicts_leave_a_sound_belief(belief):
    belief = dataclasses.replace(belief, mean=belief.mean + 50)
    for turn in range(200):
        belief = belief.after(np.array([0, 1, 2] * 20), turn % 2 == 1)
    assert np.isfinite(belief.mean).all()
    assert (belief.variance > 0).all()


def test_a_question_is_one_whose_answer_is_open(rng):
    weights = rng.uniform(-1, 1, (4, 4, 4))
    good, bad = drawn_levels(rng, weights, 5, 30), drawn_levels(rng, -weights, 5, 30)
    taste = learn_taste(good, bad, (4, 4, 4), PRIORS["simulated"])
    asked = [abs(plain.value(next_question(taste, np.ones((30, 4)), rng), taste.table())) for _ in range(10)]
    by_chance = [abs(plain.value(level, taste.table())) for level in rng.integers(0, 4, (100, 30))]
    assert np.mean(asked) < 0.4 * np.mean(by_chance)

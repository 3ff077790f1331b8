"""The contract of a problem, as checks that can be run."""

import json
import math
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.display.figures import render
from evobridge.errors import InputError
from evobridge.files.output import to_json
from evobridge.parallel.pickling import pack
from evobridge.randomness import new_stream, seeded_globals
from evobridge.runs.calls import LocalCalls

Sample = list[Any]


class ContractError(AssertionError):
    """A problem breaks its contract."""


class Outcome(NamedTuple):
    check: str
    failure: str | None


def run_checks(problem: Problem, samples: int = 20, seed: int = 0) -> list[Outcome]:
    """Run every check, and say how each ended. A problem with no fitness gets those of its space."""
    outcomes = []
    for check in _CHECKS if problem.has_fitness else (_operators, _stored_forms):
        rng = np.random.default_rng(seed)
        try:
            with seeded_globals(seed):
                check(problem, [problem.space.sample(rng) for _ in range(samples)], rng)
            failure = None
        except (ContractError, InputError) as error:
            failure = str(error)
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        outcomes.append(Outcome(str(check.__doc__).rstrip("."), failure))
    return outcomes


def require_contract(problem: Problem, samples: int = 20, seed: int = 0) -> list[str]:
    """The checks that passed, which is all of them; or a ContractError that lists those that did not."""
    outcomes = run_checks(problem, samples, seed)
    failures = [f"- {outcome.check}: {outcome.failure}" for outcome in outcomes if outcome.failure]
    if failures:
        raise ContractError("\n".join([f"{problem.name} fails {len(failures)} of its checks:", *failures]))
    return [outcome.check for outcome in outcomes]


def _expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise ContractError(otherwise)


def _expect_equal(found: Any, wanted: Any, what: str) -> None:
    for a, b in zip(np.ravel(found).tolist(), np.ravel(wanted).tolist(), strict=True):
        _expect(math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-7) or (a != a and b != b), f"{what}: {a} against {b}")


def _generators(problem: Problem) -> list[Any]:
    return LocalCalls(problem, 1).generators


def _values(problem: Problem, sample: Sample) -> Floats:
    """With the same draws each time, if the fitness is noisy."""
    with seeded_globals(1, _generators(problem)):
        return problem.evaluate_many(sample)


def _operators(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """Sampling, mutation and crossover stay in the space."""
    space = problem.space
    for a, b in zip(sample, reversed(sample), strict=True):
        space.check_many(
            [a, space.mutate(a, rng), *space.cross(a, b, rng), space.from_keys(rng.random(space.key_count))]
        )


def _stored_forms(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """A candidate comes back equal from its natural form and from JSON."""
    space = problem.space
    for flat in space.check_many([*sample[:3], *(space.mutate(x, rng) for x in sample[:3])]):
        x = space.restore(flat.copy())
        for form, back in (("its natural form", x), ("JSON", json.loads(to_json(space.to_json(x))))):
            _expect_equal(space.check(back), flat, f"a gene changed by way of {form}")


def _numbers(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """The fitness gives numbers."""
    missing = int(np.isnan(problem.evaluate_many(sample)).reshape(len(sample), -1).any(axis=1).sum())
    _expect(not missing, f"{missing} of {len(sample)} random candidates gave NaN, which runs count as the worst value")


def _repeatable(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """A candidate has one value, alone or in a batch."""
    if problem.calling.noisy:
        return
    alone = [problem.evaluate(x) for x in reversed(sample)][::-1]
    _expect_equal(
        alone, problem.evaluate_many(sample), "the same candidate was scored twice (if that is meant, give noisy=True)"
    )


def _called(problem: Problem, flat: Array) -> tuple[Any, Array]:
    """What the fitness returns when it is called directly, and the flat form of its argument afterwards."""
    batch, given = problem.prepare(), flat.copy()
    if problem.compiled:
        argument = (problem.space.compiled_argument() or np.asarray)(given)
        return batch.numbers(problem.kernel(argument, *problem.data)), given
    function = getattr(problem.kernel, "py_func", problem.kernel)
    return batch.numbers(function(problem.space.restore(given), *problem.data)), given


def _leaves_input(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """The fitness leaves its candidate and its data alone."""
    before = cloudpickle.dumps(problem.data)
    with seeded_globals(1, _generators(problem)):
        for flat in problem.space.check_many(sample[:3]):
            _expect(np.array_equal(_called(problem, flat)[1], flat), "it wrote to the candidate")
    _expect(cloudpickle.dumps(problem.data) == before, "it wrote to its data")


def _compiles_faithfully(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """Compiled and plain Python agree."""
    values = problem.evaluate_many(sample[:3])
    if problem.compiled and not problem.calling.noisy:
        plain = [_called(problem, flat)[0] for flat in problem.space.check_many(sample[:3])]
        _expect_equal(values, plain, "the fitness called directly differs")


def _optimum(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """No candidate beats the stated optimum."""
    if problem.optimum is not None and not problem.calling.noisy:
        scores = problem.criteria.judge(problem.evaluate_many(sample).reshape(len(sample), -1))
        for value in scores.values[scores.violations == 0, 0]:
            margin = problem.sign * (problem.optimum - value)
            _expect(
                not margin > 1e-9 * (1 + abs(value)), f"{value} is better than {problem.optimum}; is maximize= right?"
            )


def _travels(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """It can be sent to another process."""
    copy = pickle.loads(pack(problem, "it"))
    _expect_equal(_values(copy, sample), _values(problem, sample), "the copy scores differently")


def _solutions(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """A solution can be described, drawn, saved and read back."""
    x = sample[0]
    to_json(problem.details(x))
    if (figure := problem.draw(x)) is not None:
        render(figure)
    with tempfile.TemporaryDirectory() as folder:
        path = problem.save(x, Path(folder))[0]
        with seeded_globals(1, _generators(problem)):
            saved = problem.score(path)
    _expect_equal(
        saved.value, _values(problem, [x]).ravel()[: len(problem.criteria)], "the saved solution scores differently"
    )


def _moves(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """Incremental moves agree with the full fitness."""
    if (moves := problem.moves()) is None or problem.criteria.width > 1:
        return
    flat, stream = problem.space.check(sample[0]).copy(), new_stream(rng)
    state, value = moves.start(flat.copy()), problem.evaluate(flat)
    for step in range(10 * len(sample)):
        change, _ = moves.propose(state, stream)
        if step % 3 and not math.isnan(change):
            moves.accept(state)
            value += change
        else:
            moves.reject(state)
        moves.write(state, flat)
        _expect_equal(value, problem.evaluate(flat), f"after move {step + 1} the changes add up wrongly")


_CHECKS: tuple[Callable[[Problem, Sample, np.random.Generator], None], ...] = (
    _operators,
    _stored_forms,
    _numbers,
    _repeatable,
    _leaves_input,
    _compiles_faithfully,
    _optimum,
    _travels,
    _solutions,
    _moves,
)

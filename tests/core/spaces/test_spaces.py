import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evobridge as eb

sizes = st.integers(1, 12)
spaces = st.one_of(
    st.builds(eb.Bits, sizes),
    st.builds(eb.Integers, sizes, st.integers(-9, 0), st.integers(0, 10**12)),
    st.builds(eb.Categories, sizes, st.integers(1, 6)),
    st.builds(eb.Permutation, sizes),
    st.builds(eb.Reals, sizes, st.floats(-1e6, 0), st.floats(1e-6, 1e6)),
)


@given(spaces, st.integers(0, 1000))
def test_operators_stay_inside_and_leave_parents_alone(space, seed):
    rng = np.random.default_rng(seed)
    a, b = space.sample(rng), space.sample(rng)
    before = a.tolist(), b.tolist()
    corners = [space.from_keys(np.full(space.key_count, key)) for key in (0.0, 1.0)]
    for x in (a, space.mutate(a, rng), *space.cross(a, b, rng), *corners):
        assert np.all((space.low <= x) & (x <= space.high))
        assert space.kind != "permutation" or sorted(x) == list(range(space.size))
        assert np.array_equal(space.check(space.to_json(x)), x)
    assert (a.tolist(), b.tolist()) == before


@pytest.mark.parametrize("space", [eb.Bits(9), eb.Integers(9, 0, 1), eb.Categories(9, 3), eb.Permutation(9)], ids=repr)
def test_a_mutation_always_changes_something_and_reaches_every_gene(space, rng):
    x = space.sample(rng)
    changed = np.array([space.mutate(x, rng) != x for _ in range(3_000)])
    assert changed.any(axis=1).all()
    assert changed.mean(axis=0) == pytest.approx(changed.mean(), abs=0.03)
    assert space.kind != "permutation" or set(changed.sum(axis=1)) == {2}


def test_integer_bounds_are_inclusive_and_even(rng):
    assert np.bincount(eb.Integers(9_000, 0, 2).sample(rng)) == pytest.approx([3_000] * 3, rel=0.06)


@pytest.mark.parametrize(
    ("space", "x", "cause"),
    [
        (eb.Bits(3), [0, 1], "must be 3 numbers, not 2"),
        (eb.Bits(3), [0, 2, 1], "2 at position 1 is outside 0 to 1"),
        (eb.Bits(3), [0, 0.5, 1], "0.5 at position 1 is not a whole"),
        (eb.Bits(3), [0, None, 1], "nan at position 1"),
        (eb.Bits(3), ["0", "1", "1"], "not text"),
        (eb.Bits(1), [2**70], "position 0"),
        (eb.Permutation(3), [0, 2, 2], "2 at position 2 occurs twice"),
        (eb.Permutation(3), [0, -1, 2], "outside 0 to 2"),
        (eb.Reals(2, 0, 1), [0.5, np.nan], "nan at position 1"),
    ],
)
def test_a_bad_candidate_never_reaches_a_kernel(space, x, cause):
    with pytest.raises(eb.InputError, match=cause):
        space.check(x)


@pytest.mark.parametrize(
    "make",
    [
        lambda: eb.Bits(0),
        lambda: eb.Bits(10**12),
        lambda: eb.Integers(2, 3, 1),
        lambda: eb.Integers(2, 0, 1.5),
        lambda: eb.Reals(2, 0, np.inf),
        lambda: eb.Reals(2, 0, [1, 2, 3]),
        lambda: eb.Categories(2, 0),
    ],
)
def test_a_bad_space_is_refused(make):
    with pytest.raises(eb.InputError):
        make()

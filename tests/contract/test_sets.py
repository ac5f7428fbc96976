"""Each set against a check that is written out here, entry by entry."""

import pickle
from itertools import product

import numpy as np
import pytest

from benchsuite import Answer, InputError, Problem, RisRate, argument, score, sets


def problem_in(field_set, **body):
    members = {
        "name": "in-a-set",
        "sense": 1,
        "A": argument("N", "K"),
        "b": argument("M"),
        "limit": argument(default=2.0),
        "limits": property(lambda self: np.arange(1.0, self.N + 1)),
        "answer_axes": {"x": field_set},
        "objective": lambda self, answer: np.sum(np.abs(answer.x + 1) ** 2),
    }
    return type("InASet", (Problem,), members | body)(A=np.ones((3, 2)), b=np.ones(6))


def energy(x):
    return sum(abs(entry) ** 2 for entry in np.ravel(x))


def near(a, b):
    return abs(a - b) < 1e-12


def is_unitary(block):
    pairs = product(range(len(block)), repeat=2)
    return all(near(np.vdot(block[i], block[j]), i == j) for i, j in pairs)


def is_star(x):
    return all(near(energy(pair), 1) for pair in x.T)


CASES = {
    "phases": (sets.Phases("N", "K"), (3, 2), lambda x: all(near(abs(z), 1) for z in x.flat)),
    "ball": (sets.Ball("N", "K", energy="limit"), (3, 2), lambda x: energy(x) < 2 + 1e-12),
    "unit ball": (sets.Ball("M"), (6,), lambda x: energy(x) < 1 + 1e-12),
    "rows": (
        sets.Ball("N", "K", energy="limits", per="N"),
        (3, 2),
        lambda x: all(energy(row) < n + 1 + 1e-12 for n, row in enumerate(x)),
    ),
    "columns": (
        sets.Ball("N", "K", energy=0.5, per="K"),
        (3, 2),
        lambda x: all(energy(column) < 0.5 + 1e-12 for column in x.T),
    ),
    "beamformers": (
        sets.Beamformers("N", "K", power="limit", extra=2),
        (3, 4),
        lambda x: energy(x) < 2 + 1e-12,
    ),
    "box": (
        sets.Box(2, "N", low=-1, high="limits"),
        (2, 3),
        lambda x: x.dtype == float and all(-1 <= v <= n + 1 for r in x for n, v in enumerate(r)),
    ),
    "schedule": (
        sets.Schedule("M", most="limit"),
        (6,),
        lambda x: set(x) <= {0, 1} and sum(x) <= 2,
    ),
    "star": (sets.StarRis("M"), (2, 6), is_star),
    "coupled": (
        sets.StarRis("M", coupled=True),
        (2, 6),
        lambda x: is_star(x) and all(near(np.cos(np.angle(t / r)), 0) for t, r in x.T),
    ),
    "unitary": (sets.Unitary("M"), (1, 6, 6), lambda x: is_unitary(x[0])),
    "symmetric": (
        sets.Unitary("M", side="limit", symmetric=True),
        (3, 2, 2),
        lambda x: all(is_unitary(block) and near(block[0, 1], block[1, 0]) for block in x),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_starts_and_projections_lie_in_the_set_and_far_points_are_refused(case, rng):
    field_set, shape, holds = CASES[case]
    problem = problem_in(field_set)
    assert problem.answer_shapes == {"x": shape}
    for _ in range(20):
        x = problem.start(rng).x
        assert x.shape == shape
        assert holds(x)
        noise = rng.normal(size=shape) + (0 if field_set.is_real else 1j) * rng.normal(size=shape)
        projected = problem.accept(Answer(x=x + 2e-8 * noise)).x
        assert holds(projected)
        assert np.abs(projected - x).max() < 1e-6
        far = 3 * x + 5 * noise
        assert (score(problem, {"x": far}).status == "ok") == holds(far)


def test_what_is_in_the_larger_set_is_not_in_the_smaller(rng):
    pairs = [
        (sets.StarRis("M"), sets.StarRis("M", coupled=True), "do not differ by 90°"),
        (sets.Unitary("M"), sets.Unitary("M", symmetric=True), "is not symmetric"),
        (sets.Schedule("M"), sets.Schedule("M", most=5), "6 entries of x are 1; the limit is 5"),
        (sets.Complex("M", size=3), sets.Phases("M"), "x is not of unit modulus (violation 2,"),
        (sets.Phases("M"), sets.Box("M", low=-1), "x is not real"),
        (sets.Ball("N", "K", energy=9), sets.Ball("N", "K", energy=1, per="N"), "of its axis N"),
    ]
    for larger, smaller, cause in pairs:
        start = problem_in(larger).start(rng)
        assert score(problem_in(larger), start).status == "ok"
        assert cause in score(problem_in(smaller), start).message


def test_sets_read_as_tuples_and_survive_a_pickle():
    assert RisRate.answer_axes == {"W": ("N", "K"), "theta": ("M",)}
    for field_set, shape, _ in CASES.values():
        copy = pickle.loads(pickle.dumps(field_set))
        assert (copy, copy.statement()) == (field_set, field_set.statement())
        assert [type(axis) for axis in field_set] == [str] * len(shape)


def test_phases_give_a_problem_from_scratch_its_bits(rng):
    continuous = problem_in(sets.Phases("M"))
    two = continuous.changed(bits=2)
    assert "bits" not in continuous.arguments()
    assert set(two.start(rng).x) <= {1, 1j, -1, -1j}
    assert "off the grid of 4 phases" in score(two, continuous.start(rng)).message
    with pytest.raises(InputError, match=r"bits must lie in \[0, 16\]"):
        continuous.changed(bits=17)
    with pytest.raises(InputError, match=r"takes no bits, which need a field in sets\.Phases"):
        problem_in(sets.Ball("M")).changed(bits=2)


def test_a_users_own_bits_wins(rng):
    problem = problem_in(sets.Phases("M"), bits=argument(default=1))
    assert score(problem, {"x": np.exp(1j * rng.normal(size=6))}).status == "ok"


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: sets.Phases("Q"), "gives x the axis 'Q', which no argument has"),
        (lambda: sets.Phases(("M",)), "takes the names of axes"),
        (lambda: sets.Phases, r'as in sets.Phases\("M"\)'),
        (lambda: sets.Ball("M", energy="limt"), "names no argument or property; did you mean 'li"),
        (lambda: sets.Ball("M", energy="objective"), "is a method. Put @property above it"),
        (lambda: sets.Ball("M", energy=np.ones(2)), "is a number, or the name of an argument"),
        (lambda: sets.Ball("M", energy=-1), "x in sets.Ball: energy=-1 must be positive"),
        (lambda: sets.Ball("M", energy="limits"), r"has the shape \(3,\), but needs one number"),
        (lambda: sets.Ball("M", per="N"), "must name just one of its axes"),
        (lambda: sets.Box("M", low="limit", high=1), "low='limit' is above high=1"),
        (lambda: sets.Box("M", high=np.inf), "must be finite"),
        (lambda: sets.Complex("M", size=0), "must be positive"),
        (lambda: sets.Schedule("M", most=1.5), "must be a whole number"),
        (lambda: sets.Unitary("M", side=4), "blocks of side 4 do not divide M = 6"),
        (lambda: sets.Beamformers("N", "K", power=1, channel="H"), "names no method"),
    ],
)
def test_a_mistake_in_a_set_is_named(declare, cause):
    with pytest.raises(InputError, match=cause):
        problem_in(declare())


def test_a_limit_that_is_left_out_is_not_taken_for_1_beside_a_power():
    with pytest.raises(InputError, match='Write power="power"'):
        problem_in(sets.Beamformers("N", "K"), power=argument(default=5.0))


def test_a_complex_set_is_not_called_real():
    with pytest.raises(InputError, match=r"sets\.Ball holds complex entries"):
        problem_in(sets.Ball("M"), real=("x",))

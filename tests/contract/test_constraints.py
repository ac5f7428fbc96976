"""Declared constraints: their margins, their messages, and who applies them."""

import numpy as np
import pytest

from benchsuite import (
    Answer,
    InputError,
    Isac,
    MinPower,
    Problem,
    RisRate,
    SumMI,
    argument,
    at_least,
    at_most,
    constraint,
    generate,
    score,
    sets,
    solve,
)


def on_a_line(margins, **body):
    members = {
        "name": "on-a-line",
        "sense": 1,
        "c": argument("N"),
        "answer_axes": {"x": sets.Box("N", low=-5, high=5)},
        "objective": lambda self, answer: self.c @ answer.x,
        "small": constraint(lambda self, answer: margins(answer.x)),
    }
    return type("OnALine", (Problem,), members | body)(c=np.ones(3))


def sample(kind, parent, **changes):
    return kind(**next(iter(parent.samples().values())).arguments() | changes)


def test_margins_are_logarithms_without_units_and_have_the_right_sign_for_any_numbers(rng):
    a, b = rng.lognormal(size=(2, 100), sigma=3)
    for unit in (1e-30, 1, 1e30):
        assert at_least(unit * a, unit * b) == pytest.approx(np.log(a / b), abs=1e-9)
    a, b = rng.integers(-2, 3, size=(2, 200)) * 10.0 ** rng.integers(-20, 20, 200)
    assert np.array_equal(np.sign(at_least(a, b)), np.sign(a - b))
    assert np.array_equal(at_most(a, b), -at_least(a, b))
    assert at_least(-1, -3, scale=4) == 0.5


def test_an_infeasible_answer_names_the_constraint_and_a_small_violation_is_recorded():
    problem = on_a_line(lambda x: at_most(x, 2, scale=1))
    broken = score(problem, {"x": [0, 2.5, 1]})
    assert broken.status == "infeasible"
    assert "small is broken at index 1 (violation 0.5, allowed 1e-06)" in broken.message
    assert score(problem, {"x": [0, 2 + 2e-6, 1]}).status == "infeasible"
    assert score(problem, {"x": [0, 2 + 5e-7, 1]}).metrics["violation"] == pytest.approx(5e-7)
    assert score(problem, {"x": [0, 1, 1]}).metrics["violation"] == 0


def test_a_small_violation_may_pass_a_tight_bound_and_a_false_bound_still_shows():
    answer = {"x": np.full(3, 2 + 2e-7)}
    for bound, status in ((6.0, "ok"), (5.99, "error")):
        problem = on_a_line(lambda x: at_most(x, 2), bound=lambda self, bound=bound: bound)
        assert score(problem, answer).status == status


@pytest.mark.parametrize(
    ("margins", "cause"),
    [
        (lambda x: x <= 2, "returned a truth value"),
        (lambda x: bool(x[0] <= 2), "returned a truth value"),
        (lambda x: [x[0], x[1] > 0], "returned a truth value"),
        (lambda x: at_least(x[0], 2) and at_least(x[1], 0.1), "Return a list of them"),
        (lambda x: None, "returned None"),
        (lambda x: x + 0j, "returned complex numbers"),
        (lambda x: x * np.nan, "returned NaN"),
        (lambda x: at_most(x, 2, scale=0), "scale of a constraint must be positive"),
    ],
)
def test_a_constraint_that_returns_no_margins_is_a_mistake(margins, cause):
    with pytest.raises(InputError, match=cause):
        score(on_a_line(margins), {"x": np.ones(3)})


def test_a_constraint_takes_an_answer_and_no_name_that_is_taken():
    with pytest.raises(InputError, match=r"must take \(self, answer\)"):
        constraint(lambda self, W, theta: 0)
    for name in ("power", "rates"):
        with pytest.raises(InputError, match=f"cannot call a constraint '{name}'"):
            type("Clash", (RisRate,), {name: constraint(lambda self, answer: 0)})


@pytest.mark.parametrize(
    ("parent", "solver"),
    [(RisRate, "ris-joint"), (SumMI, "joint"), (MinPower, "power-joint"), (Isac, "isac-ipm")],
)
def test_a_constraint_holds_whatever_check_the_parent_has(parent, solver):
    never = constraint(lambda self, answer: at_most(np.abs(answer.W), 1e-9))
    kind = type("Never", (parent,), {"name": "never", "never": never})
    calling = {"check": lambda self, answer: kind.check(self, answer), "name": "calling"}
    for one in (kind, type("Calling", (kind,), calling)):
        result = solve(sample(one, parent), solver, repeats=0)
        assert (result.status, result.message[:30]) == (
            "infeasible",
            "the constraint never is broken",
        )
    removed = type("Removed", (kind,), {"name": "removed", "never": None})
    assert solve(sample(removed, parent), solver, repeats=0).status == "ok"


def test_a_set_holds_beside_a_parents_own_check():
    fields = Isac.answer_axes | {"W": sets.Ball("N", "K", energy=1e-9, per="N")}
    kind = type("Weak", (Isac,), {"name": "weak", "answer_axes": fields})
    assert "exceeds the power limit at" in solve(sample(kind, Isac), "isac-ipm").message


def test_a_check_of_its_own_alone_decides_and_attributes_of_our_words_are_free():
    class Active(RisRate):
        name = "active"
        sets = constraints = "the user's own"

        def check(self, answer):
            self.require(np.abs(answer.theta).max() / 3 - 1, "too much gain")

    problem = sample(Active, RisRate)
    assert score(problem, Answer(W=np.ones((4, 3)), theta=np.full(6, 2))).status == "ok"
    assert problem.sets == problem.constraints == "the user's own"


def test_a_field_that_is_restated_as_a_tuple_keeps_its_parents_check():
    class Wide(RisRate):
        name = "wide"
        answer_axes = {"W": ("N", "*"), "theta": ("M",)}  # noqa: RUF012

    problem = sample(Wide, RisRate)
    assert "exceeds the power" in score(problem, {"W": np.ones((4, 5)), "theta": [1] * 6}).message
    assert "unit modulus" in score(problem, {"W": np.zeros((4, 5)), "theta": [2] * 6}).message


def test_borrowed_axes_bring_no_sets_to_a_class_with_its_own_check(rng):
    class Borrower(Problem):
        name, sense = "borrower", 1
        G = argument("M", "N")
        H = argument("K", "N")
        answer_axes = RisRate.answer_axes

        def check(self, answer):
            return None

        def objective(self, answer):
            return 1.0

    problem = Borrower(G=np.ones((2, 2)), H=np.ones((2, 2)))
    assert problem.start(rng) is None
    assert list(problem.axes) == ["G", "H"]
    assert score(problem, {"W": np.full((2, 2), 9), "theta": [5, 5]}).status == "ok"


def test_further_columns_interfere(rng):
    fields = RisRate.answer_axes | {"W": sets.Beamformers("N", "K", power="power", extra=2)}
    kind = type("Jammed", (RisRate,), {"name": "jammed", "answer_axes": fields})
    problem = kind(**generate("ris-rate", "rayleigh", M=5).arguments())
    start = problem.start(rng)
    heard = np.abs(problem.channel(start.theta) @ start.W) ** 2
    rates = [np.log2((sum(row) + 1) / (sum(row) - row[k] + 1)) for k, row in enumerate(heard)]
    assert score(problem, start).objective == pytest.approx(sum(rates))

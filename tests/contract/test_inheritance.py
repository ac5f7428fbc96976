"""A subclass that scores otherwise keeps no claim of its parent's, unless it asks for it."""

import inspect
from functools import wraps

import numpy as np
import pytest

from benchsuite import (
    Answer,
    MimoRate,
    MinPower,
    Problem,
    RisRate,
    SumMI,
    UnitModulus,
    WmmseStep,
    argument,
    constraint,
    prove,
    sets,
)
from benchsuite.running.api import bound_of


class Amplifying:
    def channel(self, theta):
        return RisRate.channel(self, 10 * theta)


def sample(kind, parent):
    return kind(**next(iter(parent.samples().values())).arguments())


@pytest.mark.parametrize(
    ("parents", "body"),
    [
        ((RisRate,), {"channel": Amplifying.channel}),
        ((Amplifying, RisRate), {}),
        ((RisRate,), {"rates": lambda self, W, theta: 9 * RisRate.rates(self, W, theta)}),
        ((SumMI,), {"sinr": lambda self, W: 9 * SumMI.sinr(self, W)}),
        ((SumMI,), {"echo_gain": property(lambda self: 9.0)}),
        ((UnitModulus,), {"times": lambda self, X: 9 * self.C @ X}),
        ((WmmseStep,), {"accept": lambda self, answer: answer}),
        ((WmmseStep,), {"_shares": lambda self, W: np.zeros(self.K)}),
    ],
)
def test_no_bound_reference_or_proof_is_inherited(parents, body, rng):
    child = type("Child", parents, body)
    for kind in (child, type("Grandchild", (child,), {})):
        problem = sample(kind, parents[-1])
        assert bound_of(problem) is problem.reference(rng) is None
        assert "no proof method" in prove(problem).message


def test_a_subclass_keeps_what_it_asks_for_and_what_it_cannot_have_made_false(rng):
    class Attenuating(RisRate):
        bound = RisRate.bound

        def rates(self, W, theta):
            return super().rates(W, theta) / 2

    class Labelled(RisRate):
        def metrics(self, answer):
            return {"peak": self.peak(answer.W)}

        def peak(self, W):
            return np.abs(W).max()

    bound = bound_of(sample(RisRate, RisRate))
    assert bound_of(sample(Attenuating, RisRate)) == bound_of(sample(Labelled, RisRate)) == bound
    assert sample(Attenuating, RisRate).reference(rng) is None
    assert sample(Labelled, RisRate).reference(rng) is not None


PARENTS = (UnitModulus, SumMI, RisRate, MinPower, MimoRate)


def louder(value):
    return value * 3 if isinstance(value, np.ndarray | float) else value


def replacements(parent):
    """Yield class bodies that each replace one method, property, size or set of the parent."""
    for name in dir(parent):
        member = inspect.getattr_static(parent, name)
        if name.startswith("__") or name in ("bound", "multipliers"):
            continue
        if inspect.isfunction(member):
            wrapped = wraps(member)(lambda *v, member=member, **k: louder(member(*v, **k)))
            yield {name: wrapped}
        elif isinstance(member, property):
            yield {name: property(lambda self, member=member: louder(member.fget(self)))}
    yield {"sense": -parent.sense}
    for field, axes in parent.answer_axes.items():
        larger = sets.Box(*axes, high=3) if field == "alpha" else sets.Complex(*axes, size=3)
        yield {"answer_axes": parent.answer_axes | {field: larger}}


def harmless_additions(rng):
    additions = {
        "extra": argument(default=1.0),
        "gains": argument("K", dtype=float, default=None),
        "helper": lambda self: 1,
        "metrics": lambda self, answer: {"one": 1},
        "always": constraint(lambda self, answer: 1.0),
    }
    return {name: value for name, value in additions.items() if rng.random() < 0.5}


def verdicts(problem, answers):
    """Give what a problem makes of each answer, without its bound."""
    found = []
    for answer in answers:
        try:
            found.append(problem.sense * problem.objective(problem.accept(answer)))
        except Exception:
            found.append(-np.inf)
    return np.array(found)


@pytest.mark.parametrize("parent", PARENTS)
def test_a_bound_survives_only_where_no_answer_scores_better_than_on_the_parent(parent, rng):
    original = sample(parent, parent)
    starts = [original.start(rng) for _ in range(3)]
    larger = [
        Answer(**start.arrays() | {name: 3 * value})
        for start in starts
        for name, value in start.arrays().items()
    ]
    expected = verdicts(original, starts + larger)
    kept = dropped = 0
    for body in replacements(parent):
        middle = type("Middle", (parent,), harmless_additions(rng) | {"name": "middle"})
        mixin = type("Mixin", (), body)
        bases, own = [((parent,), body), ((middle,), body), ((mixin, middle), {})][rng.integers(3)]
        kind = type("Last", (type("Child", bases, own),), harmless_additions(rng))
        if kind.bound is Problem.bound:
            dropped += 1
        else:
            kept += 1
            found = verdicts(sample(kind, parent), starts + larger)
            assert found == pytest.approx(expected), body
    assert min(kept, dropped) > 5


@pytest.mark.parametrize("parent", PARENTS)
def test_further_arguments_and_constraints_keep_the_bound_but_not_the_reference(parent, rng):
    bound = bound_of(sample(parent, parent))
    for _ in range(8):
        bodies = harmless_additions(rng), harmless_additions(rng)
        middle = type("Middle", (parent,), bodies[0] | {"name": "middle"})
        kind = type("Last", (middle,), bodies[1] | {"name": "last"})
        assert bound_of(sample(kind, parent)) == bound
        is_constrained = any("always" in body for body in bodies)
        assert (kind.reference is Problem.reference) == is_constrained


@pytest.mark.parametrize(
    "body",
    [
        {"echo_gain": argument(default=9.0)},
        {"K": argument(default=2)},
        {"M": property(lambda self: 2)},
        {"H": property(lambda self: np.eye(4))},
        {"H": argument("K", "N", dtype=float)},
        {"rates": lambda self, W, alpha: np.ones(self.K)},
        {"__getattribute__": lambda self, name: object.__getattribute__(self, name)},
    ],
)
def test_a_name_that_hides_the_parents_data_costs_the_bound(body):
    assert type("Hiding", (SumMI,), body).bound is Problem.bound


def test_a_claimed_bound_is_lost_with_the_constraint_that_it_may_rest_on():
    class Tight(RisRate):
        @constraint
        def weak(self, answer):
            return -np.abs(answer.W)

        def bound(self):
            return 0.0

    for body in ({"weak": None}, {"weak": lambda self, answer: 1.0}):
        assert type("Loose", (Tight,), body).bound is Problem.bound


def test_a_helper_called_rates_on_sum_mi_stays_the_users_own(rng):
    class Helped(SumMI):
        def rates(self, answer):
            return np.zeros(self.K)

    problem, parent = sample(Helped, SumMI), sample(SumMI, SumMI)
    start = parent.start(rng)
    assert (problem.objective(start), bound_of(problem)) == (
        parent.objective(start),
        bound_of(parent),
    )


def test_a_method_that_only_super_reaches_costs_a_claimed_bound():
    class Claiming(RisRate):
        bound = RisRate.bound

        def objective(self, answer):
            return super().objective(answer) / 2

    class Tripling(RisRate):
        def objective(self, answer):
            return 3 * super().objective(answer)

    assert type("Both", (Claiming, Tripling), {}).bound is Problem.bound

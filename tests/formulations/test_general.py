"""The solver `general`, against closed forms, enumeration and the problems' own solvers."""

import math
from itertools import product

import numpy as np
import pytest

from benchsuite import (
    Answer,
    InputError,
    MimoRate,
    MinPower,
    Problem,
    RisRate,
    SumMI,
    UnitModulus,
    argument,
    at_least,
    at_most,
    constraint,
    generate,
    score,
    sets,
    solve,
)
from benchsuite.formulations.general import reference
from benchsuite.formulations.general.space import Space
from benchsuite.model.streams import complex_normal, stream
from benchsuite.running.searches import find_reference

A = complex_normal(stream(0, "A"), 4, 4)


def declared(field_set, objective, sense=1, **body):
    members = {
        "name": "declared",
        "sense": sense,
        "A": argument("N", "M"),
        "answer_axes": {"x": field_set},
        "objective": lambda self, answer: objective(answer.x),
    }
    return type("Declared", (Problem,), members | body)(A=A)


def once(problem, solver="general", seed=0, **options):
    return solve(problem, solver, seed, repeats=0, bounds=False, **options)


def along(direction):
    return lambda x: np.sum(direction.conj() * x).real


def coupled_optimum(pair):
    return (np.abs(pair[0] + pair[1]) + np.abs(pair[0] - pair[1])).sum() / 2


# The greatest Re⟨A, x⟩ in each set.
LINEAR = {
    "phases": (sets.Phases("N", "M"), A, np.abs(A).sum()),
    "ball": (sets.Ball("N", "M", energy=4), A, 2 * np.linalg.norm(A)),
    "rows": (sets.Ball("N", "M", energy=4, per="N"), A, 2 * np.linalg.norm(A, axis=1).sum()),
    "beamformers": (sets.Beamformers("N", 3, power=9, extra=1), A, 3 * np.linalg.norm(A)),
    "box": (sets.Box("N", "M", low=-1, high=2), A, np.maximum(2 * A.real, -A.real).sum()),
    "schedule": (sets.Schedule(16, most=5), A.ravel(), np.sort(A.real.ravel())[-5:].sum()),
    "free schedule": (sets.Schedule(16), A.ravel(), np.maximum(A.real, 0).sum()),
    "star": (sets.StarRis("M"), A[:2], np.linalg.norm(A[:2], axis=0).sum()),
    "coupled": (sets.StarRis("M", coupled=True), A[:2], coupled_optimum(A[:2])),
    "unitary": (sets.Unitary("M"), A[None], np.linalg.norm(A, "nuc")),
    "symmetric": (sets.Unitary("M", symmetric=True), A[None], np.linalg.norm(A + A.T, "nuc") / 2),
}


@pytest.mark.parametrize("case", LINEAR)
@pytest.mark.parametrize(("sense", "unit"), [(1, 1e-15), (-1, 1e9)])
def test_a_linear_objective_reaches_its_closed_form_in_each_set(case, sense, unit):
    field_set, direction, optimum = LINEAR[case]
    problem = declared(field_set, along(sense * unit * direction), sense)
    assert once(problem).objective == pytest.approx(sense * unit * optimum, rel=1e-5, abs=0)


def test_free_entries_reach_least_squares_and_the_least_norm_under_a_constraint():
    tall, b = A[:, :2], A[:, 3]
    fitted = declared(sets.Complex(2), lambda x: np.linalg.norm(tall @ x - b) ** 2, -1)
    assert once(fitted).objective == pytest.approx(np.linalg.lstsq(tall, b)[1][0], rel=1e-6)
    reached = constraint(lambda self, answer: at_least(along(b)(answer.x), 3, scale=1))
    shortest = declared(sets.Complex("N"), np.linalg.norm, -1, reached=reached)
    assert once(shortest).objective == pytest.approx(3 / np.linalg.norm(b), rel=1e-5)


def test_an_equality_and_a_maximum():
    def on_simplex(self, answer):
        return [at_least(answer.x.sum(), 1, scale=1), at_most(answer.x.sum(), 1, scale=1)]

    costs = np.arange(1.0, 5)
    problem = declared(sets.Box("N"), lambda x: np.max(costs * x), -1, one=constraint(on_simplex))
    assert once(problem).objective == pytest.approx(1 / np.sum(1 / costs), rel=1e-5)


def variant(parent, **body):
    return type("Variant", (parent,), {"name": "variant"} | body)


def samples():
    found = [
        one
        for kind in (UnitModulus, SumMI, RisRate, MinPower, MimoRate)
        for one in kind.samples().values()
    ]
    return [pytest.param(one, id=one.name) for one in found]


@pytest.mark.parametrize("problem", samples())
def test_it_reaches_each_built_in_problems_reference_in_physical_units(problem):
    rescaled, factor = problem.physical()
    best = find_reference(problem, 0, None).objective
    assert once(rescaled).objective / factor == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    "problem", [*samples(), *(declared(s, np.sum) for s, _, _ in LINEAR.values())]
)
def test_each_chart_finds_the_coordinates_of_a_given_answer(problem, rng):
    space, start = Space(problem, Answer(), rng), problem.start(rng)
    found = space.answer(space.point_of(start, rng))
    for name, field in start.arrays().items():
        assert getattr(found, name) == pytest.approx(field, abs=1e-6)


def test_limits_for_each_antenna_give_equal_gain_transmission_to_one_user():
    fields = RisRate.answer_axes | {"W": sets.Ball("N", "K", energy=2, per="N")}
    problem = variant(RisRate, answer_axes=fields)(Hd=A[:1])
    assert once(problem).objective == pytest.approx(
        np.log2(1 + 2 * np.abs(A[0]).sum() ** 2), rel=1e-5
    )


@pytest.mark.parametrize("bits", [1, 2])
def test_discrete_phases_reach_the_best_of_all_patterns(bits):
    problem = UnitModulus(F=complex_normal(stream(bits, "F"), 6, 3), bits=bits)
    roots = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    best = max(problem.objective(Answer(theta=np.array(one))) for one in product(roots, repeat=6))
    assert once(problem).objective == pytest.approx(best)


def test_discrete_phases_keep_a_constraint():
    least = constraint(lambda self, answer: at_least(self.rates(answer.W, answer.theta), 3))
    parent = generate("ris-rate", "rayleigh", M=8, K=3, bits=1)
    result = once(variant(RisRate, least=least)(**parent.arguments()))
    assert result.metrics["min_rate"] > 3 - 1e-5
    assert set(result.answer.theta) <= {1, -1}


def test_it_repeats_with_a_seed_keeps_a_fixed_field_and_records_its_convergence():
    problem = generate("ris-rate", "rayleigh", M=8)
    first, again = once(problem, "general[fix=theta]", 3), once(problem, "general[fix=theta]", 3)
    assert np.array_equal(first.answer.W, again.answer.W)
    assert first.answer.theta == pytest.approx(problem.start(stream(3, "start")).theta)
    fixed = RisRate(Hd=problem.channel(first.answer.theta))
    assert first.objective == pytest.approx(once(fixed, "ris-joint").objective, rel=1e-4)
    assert first.trace[-1, 2] == pytest.approx(first.objective)
    assert (np.diff(first.trace[:, 0]) > 0).all()
    assert "did you mean 'theta'" in once(problem, "general[fix=teta]").message


def test_a_given_start_leads_to_a_peak_that_random_ones_miss():
    def needle(x):
        return 1 + x[0] + 5 * np.exp(-2000 * np.sum((x - 0.3) ** 2))

    problem = declared(sets.Box(8), needle)
    assert once(problem).objective == pytest.approx(2)
    assert once(problem, start={"x": np.full(8, 0.305)}).objective == pytest.approx(6.3, rel=1e-3)


@pytest.mark.parametrize("lost", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_costs_only_those_starts(lost):
    problem = declared(sets.Box("N"), lambda x: np.where(x[0] < 0.6, lost, x.sum()))
    assert once(problem).objective == pytest.approx(4)


def test_none_found_is_said_with_the_count():
    beyond = constraint(lambda self, answer: at_least(answer.x.sum(), 5))
    result = once(declared(sets.Box("N"), np.sum, beyond=beyond))
    assert result.status == "no-solution"
    assert result.message.startswith("none found from 96 starts")


def test_untraceable_code_is_refused_has_no_reference_and_runs_by_differences():
    problem = declared(sets.Phases("N"), lambda x: math.log2(1 + abs(A[0] @ x)))
    refused = once(problem)
    assert refused.status == "error"
    assert "test_general.py, line" in refused.message
    assert "general[gradient=differences]" in refused.message
    assert find_reference(problem, 0, None).status == "skipped"
    slow = once(problem, "general[gradient=differences]")
    assert slow.status == "ok", slow.message
    assert slow.objective == pytest.approx(np.log2(1 + np.abs(A[0]).sum()), rel=1e-6)


def test_what_it_cannot_take_is_refused_with_the_cause():
    assert "the limit is 50,000" in once(declared(sets.Phases(300, 300), np.sum)).message
    wide = declared(sets.Phases(2500), lambda x: np.abs(np.outer(x, x) - 1).sum())
    assert "one evaluation holds" in once(wide).message
    own = variant(RisRate, check=lambda self, answer: None)(Hd=A)
    wider = variant(RisRate, answer_axes={"W": ("N", "*")})(Hd=A)
    for problem, cause in ((own, "a check of its own"), (wider, "its field W has no set")):
        with pytest.raises(InputError, match=cause):
            once(problem)


def test_the_problems_own_check_has_the_last_word():
    def check(self, answer):
        self.require(answer.x.sum() - 1e-3, "it is too large")

    result = once(declared(sets.Box("N"), np.sum, check=check))
    assert result.status == "no-solution"
    assert "it is too large" in result.message


def test_the_reference_counts_its_work_and_is_no_worse_than_its_parents_answer(monkeypatch):
    parent = generate("ris-rate", "rayleigh", M=16, K=6)
    loose = constraint(lambda self, answer: at_most(np.abs(answer.W), 100))
    problem = variant(RisRate, loose=loose)(**parent.arguments())
    monkeypatch.setattr(reference, "BUDGET", 3e7)
    first, again = (find_reference(problem, 0, None) for _ in range(2))
    assert first.objective == again.objective
    assert first.objective > find_reference(parent, 0, None).objective * (1 - 1e-6)
    assert score(problem, first.answer).status == "ok"
    monkeypatch.setattr(reference, "BUDGET", 1e6)
    assert find_reference(problem, 0, None).status == "skipped"


@pytest.mark.parametrize("masked", [1e9, np.inf])
def test_a_minimum_over_some_entries(masked):
    def least(x):
        return np.min(np.where([True, True, False], np.arange(1, 4) * np.abs(x) ** 2, masked))

    assert once(declared(sets.Ball(3), least)).objective == pytest.approx(2 / 3, rel=1e-5)


def test_infinite_limits_are_no_limits():
    free = constraint(lambda self, answer: at_most(answer.x.sum(), np.inf))
    problem = declared(sets.Box("N"), lambda x: np.clip(x, a_min=0, a_max=np.inf).sum(), free=free)
    assert once(problem).objective == pytest.approx(4, rel=1e-5)


def test_the_fewest_entries_that_meet_a_constraint_are_the_greatest(rng):
    gains = rng.exponential(size=16)
    wanted = 0.999 * np.sort(gains)[-4:].sum()
    enough = constraint(lambda self, answer: at_least(gains @ answer.x, wanted))
    assert once(declared(sets.Schedule(16), np.sum, -1, enough=enough)).objective == 4


def test_serving_nobody_is_found_where_nothing_else_is_feasible():
    never = constraint(lambda self, answer: at_least(1, 2 * answer.x))
    problem = declared(sets.Schedule(40, most=3), lambda x: x.sum().reshape(1, 1), never=never)
    assert once(problem).objective == 0


def test_a_chain_of_constraints_gives_a_triangle():
    def slopes(self, answer):
        return at_most(np.diff(np.concatenate([[0], answer.x, [0]])) ** 2, 1)

    problem = declared(sets.Box(39, high=30), np.sum, slopes=constraint(slopes))
    assert once(problem).objective == pytest.approx(20**2, rel=1e-4)


def test_one_bit_finds_a_barker_code():
    def sidelobes(x):
        return sum(np.abs(np.vdot(x[:-lag], x[lag:])) ** 2 for lag in range(1, 11))

    assert once(declared(sets.Phases(11), sidelobes, -1).changed(bits=1)).objective == 5

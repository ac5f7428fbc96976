"""Phase shifters of a few bits, against enumeration."""

import shutil
from itertools import product

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csr_array

from benchsuite import InputError, RisRate, UnitModulus, generate, prove, score, solve
from benchsuite.contract import settings
from benchsuite.model.streams import complex_normal, stream
from benchsuite.plugins.discovery import built_in
from benchsuite.running.searches import find_reference
from scripts.measured.bits import SMALL, enumerated

CATALOG = built_in()
PHASED = [name for name, kind in CATALOG.problems.items() if "bits" in settings.defaults(kind)]


def optimum(C, bits):
    roots = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    patterns = np.array(list(product(roots, repeat=len(C))))
    return np.einsum("si,ij,sj->s", patterns.conj(), C, patterns).real.max()


@pytest.mark.slow
@pytest.mark.parametrize("bits", [1, 3])
@pytest.mark.parametrize(
    ("name", "solver"), [(name, one.name) for name in PHASED for one in CATALOG.solvers_of(name)]
)
def test_every_solver_answers_on_the_grid(once, name, solver, bits):
    sample = next(iter(CATALOG.problems[name].samples().values()))
    if solver == "mimo-pg":
        sample = sample.special_cases()["one link"]
    theta = once(sample.changed(bits=bits), solver)[0].answer.theta
    assert theta ** (2**bits) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("name", PHASED)
def test_degenerate_instances_have_references_within_their_bounds(name):
    for sample in CATALOG.problems[name].samples().values():
        for case, continuous in sample.degenerate().items():
            problem = continuous.changed(bits=1)
            bound = problem.bound(problem.multipliers())
            assert find_reference(problem, 0, bound).status == "ok", case


@pytest.mark.slow
@pytest.mark.parametrize(("M", "bits"), [(10, 1), (6, 2), (4, 3), (3, 5)])
def test_rank_one_is_solved_and_bounded_exactly(M, bits):
    F = complex_normal(stream(M, "F"), M, 1)
    best = optimum(F @ F.conj().T, bits)
    for problem in (UnitModulus(F=F, bits=bits), UnitModulus(F @ F.conj().T, bits=bits)):
        result = solve(problem, "coordinate")
        assert [result.objective, result.bound] == pytest.approx([best, best], rel=1e-9)
        assert prove(problem).gap < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("M", "bits"), [(10, 1), (6, 2), (4, 3), (3, 4)])
@pytest.mark.parametrize("solver", ["anneal", "coordinate[restarts=20]"])
def test_each_form_of_the_quadratic_reaches_its_optimum(solver, M, bits):
    F = complex_normal(stream(M, "F"), M, 3)
    C = F @ F.conj().T
    best = optimum(C, bits)
    for given in ({"F": F}, {"C": C}, {"C": csr_array(C)}):
        result = solve(UnitModulus(**given, bits=bits), solver)
        assert 0.99 * best < result.objective <= best * (1 + 1e-12) <= result.bound * (1 + 1e-12)


def test_one_bit_is_max_cut():
    ring = np.roll(np.eye(5), 1, axis=0)
    problem = UnitModulus((2 * np.eye(5) - ring - ring.T) / 4, bits=1)
    result = solve(problem, "anneal")
    assert [result.objective, result.bound] == pytest.approx([4, 5 * np.cos(np.pi / 10) ** 2], 1e-5)
    assert "no proof method for discrete phases" in prove(problem).message
    refused = score(problem, {"theta": np.full(5, 1j)})
    assert (refused.status, "problem.nearest" in refused.message) == ("infeasible", True)
    assert list(problem.nearest([0.1 + 1j, -3, 2, 1, -1 - 1j])) == [1, -1, 1, 1, -1]


@pytest.mark.slow
@pytest.mark.parametrize(("M", "bits"), [(5, 1), (2, 2)])
@pytest.mark.parametrize(("name", "family", "given", "solver"), [case[:4] for case in SMALL[2:]])
def test_no_pattern_beats_the_bound_and_the_search_nears_the_best(
    name, family, given, solver, M, bits
):
    shares = []
    for seed in range(3):
        problem = generate(name, family, seed, M=M, bits=bits, **given)
        best, result = enumerated(problem, solver), solve(problem, solver)
        assert problem.sense * (result.bound - best) >= 0
        shares.append((result.objective / best) ** problem.sense)
    assert np.mean(shares) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "family", "prefix"),
    [
        ("ris-rate", "rayleigh", "ris"),
        ("min-power", "rayleigh", "power"),
        ("mimo-rate", "standard", "mimo"),
    ],
)
def test_the_search_beats_refinement_which_beats_rounding_and_the_bound_is_tighter(
    name, family, prefix
):
    draws = [generate(name, family, seed, bits=1) for seed in range(3)]
    solvers = f"{prefix}-refine[max_sweeps=0]", f"{prefix}-refine", f"{prefix}-joint"
    means = [  # on a single draw, rounding may leave nothing to refine
        np.mean([solve(draw, solver, bounds=False, repeats=0).objective for draw in draws])
        for solver in solvers
    ]
    problem = draws[0]
    assert (problem.sense * np.diff(means) > 0).all()
    result = solve(problem, solvers[-1], repeats=0)
    values = [result.objective, result.bound, solve(problem.changed(bits=0), solvers[-1]).bound]
    assert (problem.sense * np.diff(values) > 0).all()
    assert abs(values[-1] / values[-2] - 1) > 0.05


def test_continuous_instances_are_as_they_were_and_a_subclass_keeps_its_own_bits(notebook):
    class Converters(RisRate):
        name = "converters"
        bits: int = 12

    assert "bits" not in generate("ris-rate", "rayleigh", bits=0).arguments()
    problem = Converters(Hr=np.ones((1, 1)), G=np.ones((1, 1)), bits=1)
    assert score(problem, {"W": [[1]], "theta": [1j]}).status == "ok"
    for bits in (-1, 1.5, 17):
        with pytest.raises(InputError, match="bits"):
            generate("unit-modulus", "wishart", bits=bits)


def test_bits_take_no_place_among_a_subclasss_positional_arguments(notebook):
    class Masked(UnitModulus):
        name = "masked"
        axes = UnitModulus.axes | {"mask": ("M",)}
        positional_arguments = 3

    assert list(Masked(np.eye(2), None, [1, 0]).mask) == [1, 0]


@pytest.mark.slow
def test_bits_reach_exports_but_a_workspaces_variable_is_not_taken_for_them(user):
    user.suite(seeds=1)
    user.edit("s.toml", "M = 6", "M = 6\nbits = 1")
    user.run("anneal")
    user("export", "s.toml", "--out", "instances", "--format", "mat")
    (path,) = (user.folder / "instances").iterdir()
    user("solve", "unit-modulus", path, "-s", "anneal", "--out", "again")
    assert user.records("again")[0]["objective"] == pytest.approx(user.records()[0]["objective"])
    savemat(user.folder / "a.mat", {"C": [[0, 1j], [-1j, 0]], "bits": 1})
    assert "--set bits=" in user("solve", "unit-modulus", "a.mat", "-s", "rga", "--out", "a").stderr
    user("solve", "unit-modulus", "a.mat", "-s", "rga", "--set", "bits=1", "--out", "a")
    assert [record["objective"] for record in user.records("a")] == pytest.approx([2, 0], abs=1e-6)
    user("verify", "out", "again", "a")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_a_matlab_solver_is_told_the_bits(user):
    body = "answer.theta = exp(2i * pi / 2^problem.bits) * ones(problem.M, 1);"
    text = f"function answer = mine(problem)\n% benchsuite: unit-modulus\n{body}\n"
    user.write("solvers/mine.m", f"{text}answer.iterations = problem.bits;\nend\n")
    user.suite(seeds=1)
    user.edit("s.toml", "M = 6", "M = 6\nbits = [0, 3]")
    user.run("mine")
    assert [record["metrics"]["iterations"] for record in user.records()] == [0, 3]

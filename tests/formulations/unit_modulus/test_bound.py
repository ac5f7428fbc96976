import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmread, mmwrite

from benchsuite import UnitModulus, solve
from benchsuite.formulations.unit_modulus import lowrank, sdr, sparse_bound
from benchsuite.model.streams import complex_normal

SDPLIB = {"mcp100": 226.1574, "mcp124-1": 141.9905, "mcp250-1": 317.2643, "maxG11": 629.1648}


@pytest.mark.parametrize("name", SDPLIB)
def test_bound_is_the_published_optimum(reference, name):
    result = solve(UnitModulus(mmread(reference / "sdplib" / f"{name}.mtx")), "coordinate")
    assert result.bound == pytest.approx(SDPLIB[name], rel=1e-6)
    assert 0.95 * result.bound < result.objective <= result.bound


@given(st.integers(0, 10**6), st.booleans())
def test_any_multipliers_bound_the_phase_problem(once, seed, dense):
    rng = np.random.default_rng(seed)
    F = complex_normal(rng, 6, 2)
    problem = UnitModulus(F @ F.conj().T - np.eye(6)) if dense else UnitModulus.from_factor(F)
    y = problem.multipliers() + rng.normal(size=6) * 10 ** rng.uniform(-8, 1)
    assert problem.bound(y) >= once(problem, "coordinate[restarts=5]")[0].objective


def random_graph(rng, M, edges, real):
    ends = rng.integers(M, size=(2, edges))
    weights = rng.normal(size=edges) if real else complex_normal(rng, edges)
    links = sparse.coo_array((weights, ends), shape=(M, M))
    return links + links.conj().T


@given(st.integers(0, 10**6), st.integers(1, 70), st.booleans(), st.sampled_from([1e-18, 1, 1e9]))
def test_the_sparse_bound_is_the_dense_one_and_holds_for_any_multipliers(seed, M, real, scale):
    rng = np.random.default_rng(seed)
    C = scale * random_graph(rng, M, 2 * M, real)
    problem, dense = UnitModulus(C), UnitModulus(C.toarray())
    y = problem.multipliers()
    rounding = 1e-12 * abs(C).sum()
    assert problem.bound(y) == pytest.approx(
        dense.bound(dense.multipliers()), rel=1e-6, abs=rounding
    )
    shaken = y + scale * rng.normal(size=M) * 10 ** rng.uniform(-9, 0)
    assert problem.bound(shaken) >= problem.bound(y) - 1e-6 * abs(problem.bound(y)) - rounding


def test_a_factor_that_would_not_fit_gives_the_sum_of_magnitudes(monkeypatch):
    monkeypatch.setattr(sparse_bound, "MOST_ENTRIES", 100)
    monkeypatch.setattr(lowrank, "MAX_DENSE", 60)
    problem = UnitModulus(ring(61))
    assert problem.bound(problem.multipliers()) == pytest.approx(122)


def ring(M):
    links = sparse.eye_array(M, k=1) + sparse.eye_array(M, k=1 - M)
    return -(links + links.T)


@pytest.mark.slow
def test_a_large_sparse_file_stays_sparse_to_its_closed_form(user):
    # Disjoint rings of five that repel: neighbours end up 144° apart.
    mmwrite(user.folder / "C.mtx", sparse.block_diag([ring(5)] * 2000))
    user("solve", "unit-modulus", "C.mtx", "-s", "coordinate", "--out", "out", "--memory", 0.3)
    (record,) = user.records()
    optimum = 20_000 * np.cos(np.pi / 5)
    assert record["objective"] == pytest.approx(optimum, rel=1e-6)
    assert optimum <= record["bound"] <= optimum * (1 + 1e-4)
    assert (user.folder / "out/arrays.bin").stat().st_size < 2e6
    user("verify", "out")


def test_moseks_program_has_m_constraints_and_the_relaxation_as_its_dual(rng):
    X = complex_normal(rng, 7, 7)
    C = (X + X.conj().T) / 10
    program = sdr.dual_program(C)
    assert sum(variable.size for variable in program.variables()) == 7
    program.solve(solver="CLARABEL")
    Q = program.constraints[0].dual_value
    assert pytest.approx(sdr.lift(C, "clarabel", None).Q, abs=1e-3) == Q
    assert sdr.bytes_needed(256, "mosek") < 1e9

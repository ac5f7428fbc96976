"""All of the MOSEK path but its optimiser, which needs a licence.

CVXPY builds a real MOSEK task. Clarabel solves what the task holds, and the solution is put into
the task for CVXPY to read.
"""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from benchsuite import Isac, MinPower, generate, solve
from benchsuite.formulations.shared import conic

mosek = pytest.importorskip("mosek")

INTERIOR = mosek.soltype.itr
STATUSES = {
    "Solved": mosek.solsta.optimal,
    "AlmostSolved": mosek.solsta.optimal,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
}


class Program:
    """A task as max cᵀx with Ax = b, over its scalars and then its scaled matrix triangles."""

    def __init__(self, task):
        self.task = task
        self.scalars = task.getnumvar()
        self.sides = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
        self.firsts = np.cumsum([self.scalars, *(side * (side + 1) // 2 for side in self.sides)])
        self.shape = task.getnumcon(), self.firsts[-1]

    def entries(self, matrix, row, column):
        """The places in x of entries in the lower triangles, and their scales."""
        matrix, row, column = (np.array(index, int) for index in (matrix, row, column))
        places = self.firsts[matrix] + row * (row + 1) // 2 + column
        return places, np.where(row == column, 1, np.sqrt(2))

    def cost(self):
        c = np.zeros(self.shape[1])
        c[: self.scalars] = self.task.getc()
        count, *parts = self.task.getbarcblocktriplet()
        *indices, values = (part[:count] for part in parts)
        places, scales = self.entries(*indices)
        np.add.at(c, places, scales * values)
        return c

    def equations(self):
        rows, columns, values = self.task.getatrip()
        A = sparse.coo_array((values, (rows, columns)), self.shape)
        count, *parts = self.task.getbarablocktriplet()
        rows, *indices, values = (part[:count] for part in parts)
        places, scales = self.entries(*indices)
        A = A + sparse.coo_array((scales * values, (np.array(rows, int), places)), self.shape)
        return A, self.task.getconboundslice(0, self.shape[0])[1]

    def cones(self):
        """Clarabel's cones, and the entries of x that lie in them."""
        keys = self.task.getvarboundslice(0, self.scalars)[0]
        members = [j for j, key in enumerate(keys) if key == mosek.boundkey.lo]
        cones = [clarabel.NonnegativeConeT(len(members))]
        for number in range(self.task.getnumcone()):
            own = list(self.task.getcone(number)[-1])
            members += own
            cones.append(clarabel.SecondOrderConeT(len(own)))
        members += range(self.scalars, self.shape[1])
        return cones + [clarabel.PSDTriangleConeT(side) for side in self.sides], members

    def solve(self):
        m, n = self.shape
        (A, b), (cones, members) = self.equations(), self.cones()
        rows = sparse.vstack([A, -sparse.eye_array(n, format="csr")[members]])
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        data = -self.cost(), sparse.csc_matrix(rows), np.r_[b, np.zeros(len(members))]
        cones = [clarabel.ZeroConeT(m), *cones]
        found = clarabel.DefaultSolver(sparse.csc_matrix((n, n)), *data, cones, settings).solve()
        x = np.array(found.x)
        self.task.putxx(INTERIOR, x[: self.scalars])
        self.task.puty(INTERIOR, found.z[:m])
        for matrix, side in enumerate(self.sides):
            column, row = np.triu_indices(side)
            places, scales = self.entries([matrix] * len(row), row, column)
            self.task.putbarxj(INTERIOR, matrix, x[places] / scales)
        self.task.getsolsta = lambda _: STATUSES.get(str(found.status), mosek.solsta.unknown)


@pytest.fixture
def programs(monkeypatch):
    solved = []

    def optimize(task):
        assert task.getintparam(mosek.iparam.num_threads) == 1
        solved.append(Program(task))
        solved[-1].solve()
        return mosek.rescode.ok

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(conic, "_mosek_obstacle", lambda: None)
    return solved


CASES = {
    "sdr": lambda: generate("unit-modulus", "wishart", M=6),
    "cvxpy[tol=1e-8]": lambda: generate("wmmse-step", "first", M=4),
    "isac-sdr": lambda: generate("isac", "extended", N=4, K=2),
    "isac-sdr[form=compact]": lambda: next(iter(Isac.samples().values())),
    "power-socp": lambda: MinPower.samples()["no surface"],
    "power-ao[max_rounds=2]": lambda: MinPower.samples()["surface"],
    "power-sca[max_rounds=2]": lambda: MinPower.samples()["surface"],
}


@pytest.mark.parametrize("spec", CASES)
def test_each_solver_gets_clarabels_objective(programs, spec):
    problem, effort = CASES[spec](), {"repeats": 0, "bounds": False}
    expected = solve(problem, spec, backend="clarabel", **effort)
    assert programs == []
    found = solve(problem, spec, backend="mosek", **effort)
    assert (found.status, found.message, bool(programs)) == ("ok", "", True)
    assert found.objective == pytest.approx(expected.objective, rel=1e-3)


def test_the_relaxation_reaches_mosek_with_m_constraints(programs):
    solve(generate("unit-modulus", "wishart", M=7), "sdr[backend=mosek]", repeats=0, bounds=False)
    assert (programs[-1].shape[0], programs[-1].sides) == (7, [14])


def test_targets_out_of_reach_are_no_solution(programs):
    twins = MinPower(Hd=[[1, 0.5], [1, 0.5], [0.2, 1]], sinr=1.5)
    assert solve(twins, "power-socp[backend=mosek]", bounds=False).status == "no-solution"

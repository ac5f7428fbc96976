"""Arguments that are declared with `argument`."""

import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from benchsuite import InputError, Problem, RisRate, argument

pytestmark = pytest.mark.usefixtures("notebook")


@pytest.fixture
def multicast():
    class Multicast(Problem):
        name = "multicast"
        sense = 1
        answer_axes: ClassVar = {"w": ("N",)}
        H: np.ndarray = argument("K", "N", dtype=complex)
        noise: np.ndarray = argument("K", dtype=float, default=1.0, broadcast=True)
        rounds: int = argument(dtype=int, default=2)

        def check(self, answer):
            return answer

        def objective(self, answer):
            return float(np.min(abs(self.H @ answer.w) ** 2 / self.noise))

    return Multicast


def test_values_are_converted_and_axes_become_sizes(multicast):
    problem = multicast([[1, 0, 0], [0, 1, 0]], noise=0.5)
    assert (problem.K, problem.N, problem.rounds) == (2, 3, 2)
    assert (problem.H.dtype, list(problem.noise)) == (complex, [0.5, 0.5])
    assert not problem.H.flags.writeable


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"noise": [1, 2, 3]}, "noise has shape"),
        ({"noise": [1j, 1]}, "noise must be real"),
        ({"rounds": 1.5}, "rounds must be a whole"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(multicast, given, cause):
    with pytest.raises(InputError, match=cause):
        multicast(np.eye(2), **given)


@pytest.mark.parametrize(
    ("axes", "options", "cause"),
    [
        ([1.0], {}, "default=…"),
        (["K"], {"dtype": int}, "float or complex"),
        (["K", "N"], {"broadcast": True}, "one axis"),
    ],
)
def test_a_declaration_that_cannot_hold_is_refused(axes, options, cause):
    with pytest.raises(InputError, match=cause):
        argument(*axes, **options)


def test_a_subclass_of_a_built_in_problem_can_use_either_form(recwarn):
    class New(RisRate):
        name = "new-form"
        prices: np.ndarray = argument("K", default=None)

    class Old(RisRate):
        name = "old-form"
        axes: ClassVar = {**RisRate.axes, "prices": ("K",)}
        prices: np.ndarray | None = None

    for kind in (New, Old):
        assert list(kind(Hr=np.eye(2), G=np.eye(2), prices=[1, 2]).prices) == [1, 2]
        with pytest.raises(InputError, match="prices has shape"):
            kind(Hr=np.eye(2), G=np.eye(2), prices=[1, 2, 3])
    assert list(recwarn) == []


@pytest.mark.slow
def test_mypy_finds_a_users_misspelt_names_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    lines = [
        "from benchsuite import RisRate",
        "problem = RisRate(Hd=[[1, 0]], power=2, weights=[1])",
        "print(problem.noise, problem.K + 1, problem.weights.sum())",
        "print(problem.nosie)",
        "RisRate(Hdd=3)",
    ]
    (program := tmp_path / "program.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", program]
    ran = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    errors = [line for line in ran.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 2, ran.stdout + ran.stderr
    assert 'no attribute "nosie"' in errors[0]
    assert 'argument "Hdd"' in errors[1]

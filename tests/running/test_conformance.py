from contextlib import closing

import pytest

from benchsuite import solve
from benchsuite.plugins.discovery import Plugins, built_in
from benchsuite.running.conformance import conformance
from benchsuite.running.limits import Limits
from benchsuite.running.supervisor import Supervisor

CATALOG = built_in()
VARIANTS = [
    "sdr[backend=scs]",
    "sdr[backend=qics]",
    "cvxpy[backend=scs]",
    "coordinate[restarts=3]",
    "us-ago-r[step=dual]",
]
PARTIAL = {"power-zf", "mimo-pg", "isac-zf"}  # these decline some instances


@pytest.fixture(scope="module")
def supervisor():
    with closing(Supervisor(Plugins())) as shared:
        yield shared


@pytest.mark.parametrize("name", CATALOG.solvers)
def test_every_built_in_solves_a_sample(name):
    sample = next(iter(CATALOG.solvers[name].problem.samples().values()))
    problem = sample.special_cases()["one link"] if name == "mimo-pg" else sample
    assert solve(problem, name, repeats=0, bounds=False).status == "ok"


@pytest.mark.slow
@pytest.mark.parametrize("spec", [*CATALOG.solvers, *VARIANTS])
def test_every_built_in_conforms(supervisor, spec):
    if "qics" in spec:
        pytest.importorskip("qics")
    checks = list(conformance(CATALOG.choose(spec), CATALOG, supervisor, Limits(60)))
    assert any(check.verdict == "passed" for check in checks if "feasible" in check.name)
    assert len(checks) > 10
    allowed = ("passed", "skipped") if spec in PARTIAL else ("passed",)
    assert [check for check in checks if check.verdict not in allowed] == []


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["unit-modulus", "min-power"])
def test_general_conforms_on_other_problems(supervisor, problem):
    kind = CATALOG.problem(problem)
    checks = list(conformance(CATALOG.choose("general"), CATALOG, supervisor, Limits(60), kind))
    assert {check.verdict for check in checks} == {"passed"}


@pytest.mark.parametrize(
    ("body", "failed"),
    [
        ("return Answer(theta=0.5 * ctx.start.theta)", "feasible"),
        ("return Answer(theta=np.exp(1j * np.random.rand(problem.M)))", "repeatable"),
        (
            "return Answer(theta=np.exp(1j * np.angle(problem.C[:, 0] + 1e-9)))",
            "unaffected by scale",
        ),
        (
            "return Answer(theta=problem.C[:, 1] / abs(problem.C[:, 1]))",
            "sound on degenerate input: C = 0",
        ),
    ],
)
def test_check_says_what_failed(user, body, failed):
    user.adapter("mine", body)
    assert f"failed  {failed}" in user("check", "mine", code=1).stdout


@pytest.mark.slow
def test_a_solver_for_a_special_case_is_checked_on_it(user):
    body = "if (problem.kappa, problem.split) != (1, 1):\n    raise Skip('sum rate only')\n"
    user.adapter("mine", f"{body}return ctx.start", "SumMI")
    assert "passed  unaffected by scale (the plain sum rate)" in user("check", "mine").stdout
    user.adapter("mine", f"{body}return Answer()", "SumMI")
    assert "failed  feasible (the plain sum rate)" in user("check", "mine", code=1).stdout


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["qics", "mosek"])
def test_a_missing_back_end_passes_no_check(user, backend):
    user.write(f"broken/{backend}.py", "raise ImportError")
    user.search_first("broken")
    said = user("check", f"sdr[backend={backend}]", code=1).stdout
    assert "nothing was tested" in said
    assert "passed  " not in said


def test_check_fails_if_nothing_was_tried(user):
    user.adapter("mine", "raise Skip('never')")
    assert "nothing was tested" in user("check", "mine", code=1).stdout

"""A class that used the name `bits` before the built-in problems did keeps its meaning."""

from dataclasses import replace

import numpy as np
import pytest

from benchsuite import Answer, InputError, Problem, RisRate, UnitModulus, argument, score
from benchsuite.contract import settings
from benchsuite.suites.instance import checksum

pytestmark = pytest.mark.usefixtures("notebook")

LINKS = {"Hd": np.eye(2), "Hr": np.ones((2, 3)), "G": np.ones((3, 2))}
OFF_THE_GRID = Answer(W=np.eye(2), theta=np.exp(1j * np.arange(3)))


def named_in_words(self, bits="many", **links):
    RisRate.__init__(self, **links)
    self.bits = bits


@pytest.mark.parametrize(
    ("body", "bits"),
    [
        ({"bits": 32}, 32),
        ({"bits": 2}, 2),
        ({"bits": 2.5}, 2.5),
        ({"bits": "many"}, "many"),
        ({"bits": (1, 2)}, (1, 2)),
        ({"bits": property(lambda self: 8 * self.M)}, 24),
        ({"bits": property(lambda self: 24), "axes": RisRate.axes | {"x": ()}, "x": 1}, 24),
        ({"bits": 64, "axes": RisRate.axes | {"bits": ()}}, 64),
        ({"bits": argument(default=64)}, 64),
        ({"__init__": named_in_words}, "many"),
    ],
)
def test_a_subclass_keeps_its_value_and_continuous_phases(body, bits):
    child = type("Child", (RisRate,), {"name": "child"} | body)
    for kind in (child, type("Grandchild", (child,), {"name": "grandchild"})):
        problem = kind(**LINKS).changed(power=2)
        assert (problem.bits, type(problem.bits)) == (bits, type(bits))
        assert score(problem, OFF_THE_GRID).objective == pytest.approx(
            score(RisRate(**LINKS, power=2), OFF_THE_GRID).objective
        )
        assert np.isfinite(checksum(problem))
        assert "bits" not in settings.defaults(kind)


def test_an_argument_that_a_subclass_lists_itself_is_its_own():
    class Listing(RisRate):
        axes = RisRate.axes | {"bits": ()}

    class Extending(RisRate):
        axes = RisRate.axes | {"x": ()}

    assert score(Listing(**LINKS, bits=20), OFF_THE_GRID).status == "ok"
    assert "off the grid" in score(Extending(**LINKS, x=1, bits=1), OFF_THE_GRID).message


def test_an_assignment_is_the_subclasss_own_and_rules_out_discrete_phases():
    class Assigning(RisRate):
        name = "assigning"

        def fill_in_arguments(self):
            super().fill_in_arguments()
            self.bits = 3
            self.words = 2**self.bits

    problem = Assigning(**LINKS)
    for twin in (problem, problem.fresh(), problem.changed(power=10), replace(problem, power=10)):
        assert (twin.bits, score(twin, OFF_THE_GRID).status) == (3, "ok")
        assert checksum(twin) == checksum(RisRate(**LINKS))
    with pytest.raises(InputError, match="argument 'bits'"):
        problem.changed(bits=1)


def test_a_subclass_that_reads_our_bits_may_change_them():
    class Coarse(RisRate):
        def fill_in_arguments(self):
            super().fill_in_arguments()
            self.bits = min(self.bits or 1, 2)

    assert "grid of 2 phases" in score(Coarse(**LINKS), OFF_THE_GRID).message
    assert "grid of 4 phases" in score(Coarse(**LINKS, bits=3), OFF_THE_GRID).message


def test_a_problem_that_borrows_our_axes_needs_no_bits():
    class Borrowing(Problem):
        name, sense, answer_axes = "borrowing", 1, {"theta": ("M",)}
        axes = UnitModulus.axes | {"x": ()}
        check = objective = UnitModulus.objective

    problem = Borrowing(np.eye(2), np.ones((2, 1)), 5)
    assert list(problem.arguments()) == ["C", "F", "x"]
    assert problem.changed(bits=2).bits == 2


def test_the_checksums_of_both_releases_fit_a_constant():
    problem = type("Child", (RisRate,), {"bits": 2})(**LINKS)
    without, with_bits = checksum(RisRate(**LINKS)), checksum(RisRate(**LINKS, bits=2))
    assert [checksum(problem, stored) for stored in (without, with_bits)] == [without, with_bits]
    assert checksum(RisRate(**LINKS, bits=2), without) == with_bits != without


def test_a_subclass_in_a_file_of_solvers_has_its_own_bits_too(user):
    source = """
        from benchsuite import RisRate

        class Converter(RisRate):
            name = "converter"
            bits = 1
    """
    user.write("solvers/converter.py", source)
    assert "converter\n  families: " in (listed := user("list").stdout)
    assert "settings: ris, csi_error_db\n" in listed.partition("converter\n")[2]

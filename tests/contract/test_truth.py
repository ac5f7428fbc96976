"""Under imperfect CSI, no solver is handed the true channel."""

import numpy as np
import pytest

import benchsuite as bs
from benchsuite.contract import settings
from benchsuite.contract.description import describe
from benchsuite.plugins.discovery import built_in

pytestmark = pytest.mark.usefixtures("notebook")

H = np.random.default_rng(0).normal(size=(3, 4, 2)) @ [1, 1j]


def gram(problem):
    return problem.H.conj().T @ problem.H


class Gain(bs.Problem):
    sense, answer_axes = 1, {"w": ("N",)}

    def check(self, answer):
        self.require(np.linalg.norm(answer.w) - 1, "w is too long")

    def objective(self, answer):
        return np.linalg.norm(self.H @ answer.w) ** 2


def filling():
    class Filling(Gain):
        name = "filling"
        H = bs.argument("K", "N", dtype=complex, csi="rows")
        Q = bs.argument("N", "N", dtype=complex, default=None)
        peak = bs.argument(default=None)

        def fill_in_arguments(self):
            self.Q = gram(self) if self.Q is None else self.Q
            self.peak = self.peak or np.abs(self.Q).max()

    return Filling


def test_filled_in_arguments_follow_the_estimate_and_given_ones_stay():
    kind = filling()
    for truth in (kind(H), kind(H).changed(), kind.from_arguments(kind(H).arguments())):
        pair = settings.applied(truth, {"csi_error_db": 0.0}, 0)
        assert pytest.approx(gram(pair.estimate)) == pair.estimate.Q
        assert pair.estimate.peak == np.abs(pair.estimate.Q).max() != truth.peak
        assert pair.truth is truth
    given = settings.applied(kind(H, np.eye(4), 7), {"csi_error_db": 0.0}, 0).estimate
    assert (given.Q.tolist(), given.peak) == (np.eye(4).tolist(), 7)


def test_so_do_masks_pairs_and_arguments_with_a_number_as_their_default():
    class Ranking(Gain):
        name = "ranking"
        H = bs.argument("K", "N", dtype=complex, csi="rows")
        power = bs.argument(default=1.0)
        strong = bs.argument("K", "N", default=None)
        top = bs.argument(default=None)
        low = bs.argument(default=0.0)

        def fill_in_arguments(self):
            sizes = np.abs(self.H)
            if self.strong is None and self.top is None:
                self.strong, self.top = sizes > np.median(sizes), self.power * sizes.max()
            self.low = self.low or sizes.min()

    estimate = settings.applied(Ranking(H, power=3), {"csi_error_db": 10.0}, 0).estimate
    expected = Ranking(estimate.H, power=3).arguments()
    assert all(np.array_equal(expected[name], one) for name, one in estimate.arguments().items())


def test_so_do_those_of_a_subclass_after_another_setting():
    class Weighted(bs.RisRate):
        name = "weighted"

        def fill_in_arguments(self):
            self.fill_in_links()
            if self.weights is None:
                self.weights = np.linalg.norm(self.Hd, axis=1) + (self.G is not None)

    truth = Weighted(Hd=H, Hr=H, G=np.eye(4))
    estimate = settings.applied(truth, {"ris": False, "csi_error_db": 0.0}, 0).estimate
    assert estimate.weights == pytest.approx(np.linalg.norm(estimate.Hd, axis=1))


def test_a_form_that_would_stay_exact_is_refused():
    class Forms(Gain):
        name = "forms"
        H = bs.argument("K", "N", dtype=complex, default=None, csi="rows")
        Q = bs.argument("N", "N", dtype=complex, default=None)
        argument_forms = (("H",), ("Q",))

    assert settings.applied(Forms(H), {"csi_error_db": 0.0}, 0).truth.H.shape == H.shape
    with pytest.raises(bs.InputError, match="would leave Q of forms exact"):
        settings.applied(Forms(Q=np.eye(4)), {"csi_error_db": 0.0}, 0)


def numbers_seen_by_a_solver(kind, pair):
    seen = []

    @bs.solver("spy", kind)
    def spy(problem, ctx):
        seen.extend(np.ravel(value) for value in problem.arguments().values())
        raise bs.Skip("it only looks")

    bs.solve(pair, spy, bounds=False)
    return np.concatenate(seen)


FAMILIES = [key for key, one in built_in().families.items() if "csi_error_db" in one.settings]


@pytest.mark.parametrize(("name", "family"), FAMILIES)
def test_no_sample_of_ours_is_a_familys_first_draw(name, family):
    pair = bs.generate(name, family, csi_error_db=0)
    kind = type(pair.truth)
    seen = numbers_seen_by_a_solver(kind, pair)
    true = [np.ravel(getattr(pair.truth, link)) for link in describe(kind).channels]
    random = np.concatenate([link for link in true if link.dtype == complex])
    phases = np.angle(random[(random.real != 0) & (np.abs(random.imag) > 1e-6 * abs(random))])
    assert np.isin(phases.round(12), np.angle(seen).round(12)).mean() < 0.01


def test_a_users_family_does_not_serve_as_the_warm_up():
    kind = filling()
    bs.family("fixed", kind)(lambda rng: kind(H))
    seen = numbers_seen_by_a_solver(kind, bs.generate("filling", "fixed", csi_error_db=0))
    assert not np.isin(H, seen).any()


def test_a_derived_argument_needs_no_form_and_follows_the_data():
    class Gram(bs.Problem):
        name, sense, answer_axes = "gram", 1, {"w": ("L",)}
        H: np.ndarray = bs.argument("K", "N", csi="rows")
        Q: np.ndarray = bs.argument("L", "L", derived=lambda problem: problem.H.T @ problem.H)

        def validate(self):
            assert len(self.Q) == self.N  # reading it must not make it a given argument

        def check(self, answer):
            return None

        def objective(self, answer):
            return float(np.trace(self.Q))

    problem = Gram(H=np.ones((1, 2)))
    assert list(problem.arguments()) == ["H"] and problem.answer_shapes == {"w": (2,)}
    assert problem.changed(H=3 * problem.H).Q[0, 0] == 9
    assert Gram(H=problem.H, Q=5 * np.eye(2)).changed(H=3 * problem.H).Q[0, 0] == 5
    estimate = settings.applied(problem, {"csi_error_db": 0.0}, 0).estimate
    np.testing.assert_allclose(estimate.Q, estimate.H.T @ estimate.H)

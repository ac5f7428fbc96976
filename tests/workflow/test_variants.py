"""A variant has its parent's families, settings, solvers and figures, wherever it runs."""

import numpy as np
import pytest

import benchsuite as bs
from benchsuite import RisRate, SumMI, argument, at_least, constraint, family, generate, sets

VARIANTS = """
import numpy as np

from benchsuite import Count, RisRate, argument, at_least, constraint, family, sets, solver


class Fair(RisRate):
    name = "fair"
    least: float = argument(default=0.5, label="Least rate (bit/s/Hz)")

    @constraint
    def least_rate(self, answer):
        return at_least(self.rates(answer.W, answer.theta), self.least)


class Star(RisRate):
    name = "star"
    answer_axes = RisRate.answer_axes | {"theta": sets.StarRis("M")}

    def channel(self, theta):
        side = (np.arange(self.K) >= self.K // 2).astype(int)
        return self.Hd + (self.Hr * theta[side]) @ self.G


class Spied(RisRate):
    name = "spied"
    Ed: np.ndarray = argument("E", "N", dtype=complex)
    worry: float = argument(default=1.0)

    def objective(self, answer):
        leak = np.log2(1 + np.sum(np.abs(self.Ed @ answer.W) ** 2))
        return super().objective(answer) - self.worry * leak


@family("spies", Spied, extends="rayleigh")
def spies(rng, drawn, *, E: Count = 1):
    return {"Ed": 0.1 * rng.normal(size=(E, drawn.N))}


@solver("stay", Star)
def stay(problem, ctx):
    return ctx.start
"""
SUITE = """
format = 1
[[instances]]
problem = "fair"
family = "rayleigh"
M = 6
least = [0.1, 30]
ris = [true, false]
seeds = 2
solvers = ["ris-joint", "ris-ao"]
[[instances]]
problem = "star"
family = "rayleigh"
M = 6
ris = [true, false]
seeds = 1
solvers = ["stay", "ris-joint"]
[[instances]]
problem = "spied"
family = "spies"
M = 6
E = [1, 2]
worry = 2
seeds = 1
solvers = ["ris-joint"]
"""


@pytest.fixture
def defined():
    names = {"__name__": __name__}
    exec(VARIANTS, names)
    return names


def test_a_variant_has_its_parents_draws_and_its_own_numbers_as_keys(defined):
    for name in ("standard", "rayleigh", "correlated", "rician"):
        parent = generate("ris-rate", name, 3, M=5, bits=1).arguments()
        own = generate("fair", name, 3, M=5, bits=1, least=2).arguments()
        assert own.pop("least") == 2
        assert own.keys() == parent.keys()
        assert all(np.array_equal(own[key], parent[key]) for key in own)
    pairs = [generate(name, "rayleigh", M=5, csi_error_db=-10) for name in ("fair", "ris-rate")]
    assert np.array_equal(pairs[0].estimate.G, pairs[1].estimate.G)


def test_an_extension_adds_data_from_a_stream_of_its_own(defined):
    seen = []

    @family("whole", defined["Spied"], extends="rayleigh")
    def whole(rng, drawn, *, M=7):
        seen.append((rng.random(), M))
        return defined["Spied"](**drawn.arguments(), Ed=drawn.Hd[:1], worry=5)

    problem = generate("spied", "spies", 2, M=5, E=3, snr_db=0)
    parent = generate("ris-rate", "rayleigh", 2, M=5, snr_db=0)
    assert (problem.E, problem.power) == (3, 1)
    assert np.array_equal(problem.Hr, parent.Hr)
    assert (generate("spied", "whole").M, generate("spied", "whole", M=64).M) == (7, 64)
    assert [M for _, M in seen] == [7, 64]
    assert seen[0][0] != bs.model.streams.stream(0, "family").random()
    assert (generate("spied", "whole").worry, generate("spied", "whole", worry=1).worry) == (5, 1)


def test_what_a_family_cannot_give_is_named(defined):
    class Round(RisRate):
        name = "round"
        radius: float = argument(default=1.0)

    family("lost", Round, extends="raleigh")(lambda rng, drawn: {})
    causes = {
        ("spied", "standard", ()): 'gives no Ed. Add that with @family."name", Spied, extends=',
        ("star", "standard", (("bits", 1),)): "no setting bits, which needs phases: a field in",
        ("fair", "standard", (("lest", 1),)): "did you mean 'least'",
        ("fair", "standard", (("least", "high"),)): "least must hold numbers",
        ("round", "standard", (("radius", 1),)): "both an argument of round and a parameter",
        ("round", "lost", ()): "which 'lost' extends: 'raleigh'; did you mean 'rayleigh'",
    }
    for (problem, name, keys), cause in causes.items():
        with pytest.raises(bs.InputError, match=cause):
            generate(problem, name, **dict(keys))
    with pytest.raises(bs.InputError, match=r"must take \(rng, drawn\)"):
        family("short", Round, extends="rayleigh")(lambda rng, *, E=1: {})


def test_without_a_ris_a_variant_scores_the_direct_link_alone(defined, rng):
    parent = generate("ris-rate", "rayleigh", M=5, ris=False)
    assert generate("fair", "rayleigh", M=5, ris=False).G is None
    star = generate("star", "rayleigh", M=5, ris=False)
    start = star.start(rng)
    assert bs.score(star, start).objective == pytest.approx(parent.objective(start))


def test_a_parents_solver_solves_the_parent_and_the_variant_scores(defined):
    problem = generate("spied", "spies", M=6)
    on_parent = bs.solve(generate("ris-rate", "rayleigh", M=6), "ris-ao", repeats=0)
    result = bs.solve(problem, "ris-ao", repeats=0)
    assert np.array_equal(result.answer.W, on_parent.answer.W)
    assert result.objective == problem.objective(result.answer) < on_parent.objective
    assert result.trace[-1, 2] == pytest.approx(result.objective)
    assert result.bound is None


def test_a_variants_solver_may_call_its_parents(defined):
    @bs.solver("doubled", defined["Star"])
    def doubled(problem, ctx):
        found = ctx.solve(problem, "ris-joint")
        return bs.Answer(W=found.W, theta=np.stack([found.theta, found.theta]) / np.sqrt(2))

    assert bs.solve(generate("star", "rayleigh", M=6), doubled, repeats=0).status == "ok"


def test_a_start_may_break_a_constraint_and_is_then_no_known_solution(defined):
    @bs.solver("resigned", defined["Fair"])
    def resigned(problem, ctx):
        raise bs.NoSolution("none found")

    for least, is_known in ((1e-9, True), (30, False)):
        problem = generate("fair", "rayleigh", M=6, least=least)
        assert bs.solve(problem, resigned).metrics.get("start_is_feasible", False) is is_known
    start = problem.start(np.random.default_rng(0))
    assert "least_rate is broken" in bs.solve(problem, "ris-refine", start=start).message


def test_us_ago_is_a_baseline_for_a_least_rate_of_scheduled_users():
    class Served(SumMI):
        name = "served"
        least: float = argument(default=0.1)

        @constraint
        def least_rate(self, answer):
            return at_least(self.rates(answer.W, answer.alpha), self.least * answer.alpha)

    parent = bs.solve(generate("sum-mi", "point", K=6, N=4), "us-ago-r", repeats=0)
    for least, status in ((0, "ok"), (20, "infeasible")):
        problem = generate("served", "point", K=6, N=4, least=least)
        result = bs.solve(problem, "us-ago-r", repeats=0)
        assert (result.status, result.bound) == (status, parent.bound)
    heard = np.abs(problem.split * problem.H @ parent.answer.W) ** 2
    rest = heard.sum(axis=1) - heard.diagonal() + problem.noise
    rates = problem.rates(parent.answer.W, parent.answer.alpha)
    assert rates == pytest.approx(np.log2(1 + heard.diagonal() / rest))


@pytest.mark.usefixtures("quick_workers")
@pytest.mark.parametrize(("parent", "solver"), [(RisRate, "ris-joint"), (SumMI, "joint")])
def test_objective_metrics_and_cdfs_follow_the_variants_rates(parent, solver, tmp_path):
    halved = {"name": "halved", "rates": lambda self, W, x: parent.rates(self, W, x) / 2}
    given = next(iter(parent.samples().values()))
    problem = type("Halved", (parent,), halved)(**given.arguments())
    table = bs.run([problem], solver, out=tmp_path / "out")
    ((_, answer),) = bs.answers(table)
    rates = given.rates(answer.W, answer.theta if parent is RisRate else answer.alpha) / 2
    drawn = bs.plot(table, "user_rate", "cdf").get_lines()[0].get_xdata()
    assert drawn[np.isfinite(drawn)].max() == pytest.approx(rates.max())
    lost = given.weights @ rates * getattr(given, "kappa", 1)
    assert table["objective"].item() == pytest.approx(given.objective(answer) - lost)


def test_variants_in_a_file_run_resume_verify_export_and_are_checked(user):
    user.write("solvers/variants.py", VARIANTS)
    user.write("s.toml", SUITE)
    user.run(code=1)
    records = user.records()
    statuses = {(r["problem"], r["solver"], r["status"]) for r in records}
    assert statuses == {
        *(("fair", s, status) for s in ("ris-joint", "ris-ao") for status in ("ok", "infeasible")),
        *(("star", "stay", "ok"), ("star", "ris-joint", "skipped"), ("spied", "ris-joint", "ok")),
    }
    skipped = next(r for r in records if r["status"] == "skipped")
    assert skipped["message"] == "it solves ris-rate, whose theta has the shape (6,), not (2, 6)"
    assert all((r.get("bound") is not None) == (r["problem"] == "fair") for r in records)
    user("verify", "out")
    user("report", "out")

    def measured():
        return len([r for r in user.records() if r["status"] != "skipped"])

    before = measured()
    user.run(code=1)
    assert measured() == before
    user.edit("solvers/variants.py", "0.1 * rng", "0.2 * rng")
    user.run(code=1)
    assert user.records()[-1]["objective"] != records[-1]["objective"]

    assert "baselines: the solvers of ris-rate" in user("list").stdout
    checked = user("check", "stay").stdout
    assert "passed  sound on degenerate input: K = 1" in checked
    assert "passed  feasible (spies)" in user("check", "ris-joint", "--problem", "spied").stdout


def test_an_edit_to_a_parents_family_makes_the_variants_records_stale(user):
    user.write("solvers/variants.py", VARIANTS)
    model = """
        from benchsuite import RisRate, family

        @family("mine", RisRate)
        def mine(rng):
            return RisRate(Hd=3 * rng.normal(size=(2, 2)))
    """
    user.write("solvers/model.py", model)
    user.write("s.toml", 'format = 1\n[[instances]]\nproblem = "fair"\nfamily = "mine"\nleast = 0')
    user.run("ris-joint")
    before = user.records()[-1]
    user.edit("solvers/model.py", "3 * rng", "4 * rng")
    user.run("ris-joint")
    after = user.records()[-1]
    assert after["instance"] == before["instance"]
    assert after["objective"] > before["objective"]
    user("verify", "out")


@pytest.mark.usefixtures("quick_workers")
def test_a_list_with_its_parent_keeps_a_variant_and_one_without_a_name_is_refused(tmp_path):
    twice = {"objective": lambda self, answer: 2 * RisRate.objective(self, answer)}
    parent = generate("ris-rate", "rayleigh", M=4)
    variant = type("Twice", (RisRate,), twice | {"name": "twice"})(**parent.arguments())
    table = bs.run([parent, variant], "ris-joint", out=tmp_path / "out", bounds=False)
    found = dict(zip(table["problem"], table["objective"], strict=True))
    assert found["twice"] == pytest.approx(2 * found["ris-rate"])
    with pytest.raises(bs.InputError, match="Unnamed needs a name"):
        bs.run({"problem": type("Unnamed", (RisRate,), twice), "family": "rayleigh"}, "ris-joint")


def test_what_an_extensions_problem_has_filled_in_follows_a_key_of_the_suite():
    class Capped(RisRate):
        name = "capped"
        share: float = argument(default=0.5)
        cap: float = argument(default=None)

        def fill_in_arguments(self):
            super().fill_in_arguments()
            self.cap = self.cap or self.share * self.power

    family("whole", Capped, extends="rayleigh")(lambda rng, drawn: Capped(**drawn.arguments()))
    assert generate(Capped, "whole", M=4, share=0.1).cap == pytest.approx(1)


def test_a_default_that_a_family_overrides_gets_a_note(user):
    changed = "class Noisy(RisRate):\n    name, noise, bits = 'noisy', 5, 1"
    user.write("solvers/noisy.py", f"from benchsuite import RisRate\n{changed}")
    user.write("s.toml", 'format = 1\n[[instances]]\nproblem = "noisy"\nfamily = "rayleigh"\nM = 4')
    said = user.run("ris-joint", flags=["--no-bounds"]).stderr
    assert "sets noise, so the default 5 of noisy does not apply" in said
    assert "its phases stay continuous" in said


def test_fields_that_do_not_fit_the_parent_are_named_or_get_no_rates(rng):
    given = generate("ris-rate", "rayleigh", M=4).arguments()

    def variant(fields, **body):
        return type("Odd", (RisRate,), {"name": "odd", "answer_axes": fields} | body)(**given)

    with pytest.raises(bs.InputError, match="did you mean its parent's W"):
        variant(RisRate.answer_axes | {"w": sets.Ball("N", "K", energy=1)})
    with pytest.raises(bs.InputError, match="has a RIS, but no field theta"):
        variant({"W": sets.Ball("N", "K", energy=1)})
    wide = RisRate.answer_axes | {"W": sets.Ball(4, "N", "K", energy=1)}
    problem = variant(wide, objective=lambda self, answer: 1.0)
    assert bs.score(problem, problem.start(rng)).metrics == {}

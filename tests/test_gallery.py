"""The scripts of examples/variants, and three variants that the gallery does not have."""

import ast
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

import benchsuite
from benchsuite import (
    Problem,
    RisRate,
    argument,
    at_least,
    constraint,
    generate,
    sets,
    solve,
)
from benchsuite.model.streams import complex_normal, stream

FOLDER = Path(__file__).parents[1] / "examples/variants"
SCRIPTS = sorted(path.stem for path in FOLDER.glob("*.py"))


@pytest.fixture
def drawn():
    """Run a script's definitions, and draw one of its problems."""

    def draw(script, problem, family, seed=0, **parameters):
        exec((FOLDER / f"{script}.py").read_text("utf-8"), {"__name__": __name__})
        return generate(problem, family, seed, **parameters)

    return draw


def once(problem, solver="general"):
    result = solve(problem, solver, repeats=0)
    assert result.status == "ok", result.message
    return result


def rates_of(H, W, noise):
    """Each user's rate, entry by entry. Column k of W is user k's."""
    found = []
    for k, (h, sigma) in enumerate(zip(H, np.broadcast_to(noise, len(H)), strict=True)):
        powers = [abs(sum(h * w)) ** 2 for w in W.T]
        found.append(np.log2(1 + powers[k] / (sum(powers) - powers[k] + sigma)))
    return np.array(found)


def through(p, Theta):
    return p.Hd + p.Hr @ Theta @ p.G


def usual_rates(p, a):
    return rates_of(through(p, np.diag(a.theta)), a.W, p.noise)


def secrecy(p, a):
    spies = p.Ed + p.Er @ np.diag(a.theta) @ p.G
    leaks = [max(np.log2(1 + abs(e @ w) ** 2 / p.noise) for e in spies) for w in a.W.T]
    return sum(max(rate - leak, 0) for rate, leak in zip(usual_rates(p, a), leaks, strict=True))


def rate_splitting(p, a):
    H, private = through(p, np.diag(a.theta)), a.W[:, :-1]
    common = min(rates_of([h], np.column_stack([a.W[:, -1], private]), p.noise)[0] for h in H)
    return p.weights @ rates_of(H, private, p.noise) + max(p.weights) * common


def star(p, a):
    behind, before = (rates_of(through(p, np.diag(row)), a.W, p.noise) for row in a.theta)
    return sum(behind[:2]) + sum(before[2:])


def active(p, a):
    noise = p.noise * (1 + np.linalg.norm(p.Hr @ np.diag(a.theta), axis=1) ** 2)
    return p.weights @ rates_of(through(p, np.diag(a.theta)), a.W, noise)


def practical(p, a):
    amplitude = 0.2 + 0.8 * ((np.sin(np.angle(a.theta) - 0.43 * np.pi) + 1) / 2) ** 1.6
    return rates_of(through(p, np.diag(amplitude * a.theta)), a.W, p.noise).sum()


def movable(p, a):
    H = np.zeros((p.K, p.N), complex)
    for k, n, path in product(range(p.K), range(p.N), range(p.L)):
        H[k, n] += p.gains[k, path] * np.exp(2j * np.pi * p.directions[k, path] @ a.places[:, n])
    return rates_of(H, a.W, 1).sum()


def hybrid(p, a):
    F = a.A @ a.X / np.linalg.norm(a.A @ a.X)
    gains = np.linalg.svdvals(np.linalg.qr(a.B)[0].conj().T @ p.H @ F) ** 2
    return np.log2(1 + p.power * gains).sum()


SMALL = {"M": 8}
OBJECTIVES = {
    "air_ground": (
        "served",
        "point",
        {"K": 4, "N": 4},
        lambda p, a: generate("sum-mi", "point", K=4, N=4).objective(a),
    ),
    "max_min": ("max-min", "rayleigh", SMALL, lambda p, a: min(usual_rates(p, a))),
    "efficiency": (
        "efficiency",
        "standard",
        SMALL,
        lambda p, a: sum(usual_rates(p, a)) / (1.2 * np.sum(abs(a.W) ** 2) + 0.1),
    ),
    "secrecy": ("secrecy", "spied", SMALL | {"K": 2}, secrecy),
    "rate_splitting": ("rate-splitting", "rician", SMALL | {"weights": "random"}, rate_splitting),
    "per_antenna": ("per-antenna", "rayleigh", SMALL, lambda p, a: sum(usual_rates(p, a))),
    "ris_isac": ("ris-isac", "with-target", SMALL, lambda p, a: sum(usual_rates(p, a))),
    "star": ("star", "rayleigh", SMALL, star),
    "active": ("active", "standard", SMALL, active),
    "beyond_diagonal": (
        "beyond-diagonal",
        "rayleigh",
        SMALL,
        lambda p, a: rates_of(through(p, block_diag(*a.theta)), a.W, p.noise).sum(),
    ),
    "practical": ("practical", "rayleigh", SMALL, practical),
    "movable": ("movable", "paths", {"K": 2, "N": 2}, movable),
    "hybrid": ("hybrid", "clusters", {"S": 2, "sending": 3, "receiving": 2}, hybrid),
}
BOUNDED = {"air_ground", "max_min", "secrecy", "per_antenna", "ris_isac", "practical", "hybrid"}


@pytest.mark.parametrize("script", SCRIPTS)
def test_each_objective_agrees_with_a_plain_evaluation_and_general_beats_no_bound(script, drawn):
    name, family, parameters, objective = OBJECTIVES[script]
    problem = drawn(script, name, family, **parameters)
    result = once(problem)
    for answer in (result.answer, problem.start(stream(0, "start"))):
        assert problem.objective(answer) == pytest.approx(objective(problem, answer), abs=1e-12)
    assert (result.bound is not None) == (script in BOUNDED)


@pytest.mark.parametrize(
    ("script", "parameters"),
    [
        ("max_min", {"K": 1, "N": 1}),
        ("secrecy", {"K": 1, "N": 8, "E": 1}),
        ("per_antenna", {"K": 1, "N": 1}),
        ("ris_isac", {"K": 1, "N": 1, "echo_db": -30}),
        ("practical", {"K": 1, "N": 1, "lowest": 0.99}),
        ("hybrid", {"S": 4, "sending": 2, "receiving": 2}),
    ],
)
def test_a_claimed_bound_holds_where_it_is_nearly_reached(script, parameters, drawn):
    name, family, usual, _ = OBJECTIVES[script]
    for seed in range(2):
        assert once(drawn(script, name, family, seed, **usual | parameters)).gap < 0.1


def test_the_further_constraints_are_those_of_their_formulas(drawn):
    p = drawn("active", "active", "standard", M=8)
    a = once(p).answer
    sent = (
        np.linalg.norm(np.diag(a.theta) @ p.G @ a.W) ** 2 + p.noise * np.linalg.norm(a.theta) ** 2
    )
    assert sent == pytest.approx(p.power / 100, rel=1e-4, abs=0)
    p = drawn("ris_isac", "ris-isac", "with-target", M=8, echo_db=32)
    a = once(p).answer
    target = p.td + p.tr @ np.diag(a.theta) @ p.G
    assert np.linalg.norm(np.outer(target, target) @ a.W) ** 2 == pytest.approx(10**3.2, rel=1e-4)


def test_more_freedom_never_loses(drawn):
    for seed in range(2):
        diagonal = once(generate("ris-rate", "rayleigh", seed, M=8), "ris-joint").objective
        found = [
            once(drawn("beyond_diagonal", "beyond-diagonal", "rayleigh", seed, M=8, side=side))
            for side in (1, 2, 8)
        ]
        assert found[0].objective == pytest.approx(diagonal, rel=1e-3)
        assert diagonal < found[1].objective < found[2].objective
        split = drawn("rate_splitting", "rate-splitting", "rician", seed, M=4, K=2, N=2)
        assert once(split).objective > once(split, "linear").objective * (1 - 1e-5)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_is_short_uses_public_names_and_is_in_the_manual(script):
    text = (FOLDER / f"{script}.py").read_text("utf-8")
    assert len(text.splitlines()) <= 90
    for node in ast.walk(ast.parse(text)):
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))
        if isinstance(node, ast.ImportFrom):
            assert node.module == "benchsuite"
            assert {alias.name for alias in node.names} <= set(benchsuite.__all__)
    assert f"{script}.png" in (FOLDER.parents[1] / "docs/guides/variants.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_draws_its_figure_outside_the_checkout(script, user):
    text = (FOLDER / f"{script}.py").read_text("utf-8")
    small = "    results = study(seeds=1, sweep=study.__defaults__[1][:1])\n"
    small += '    assert set(results["status"]) <= {"ok", "infeasible"}, results["message"]\n'
    user.python(user.write("study.py", text.replace("    study()\n", small)))
    assert (user.folder / f"{script}.pdf").read_bytes().startswith(b"%PDF")


def sum_rate(H, W):
    heard = np.abs(H @ W) ** 2
    total = heard.sum(axis=1) + 1
    return np.log2(total / (total - heard.diagonal())).sum()


def test_two_surfaces_that_do_not_see_each_other_are_one_large_one():
    class TwoSurfaces(RisRate):
        """The two rows of theta are two RISs. S leads from the first to the second."""

        name = "two-surfaces"
        Hr2 = argument("K", "M", dtype=complex)
        G2 = argument("M", "N", dtype=complex)
        S = argument("M", "M", dtype=complex)
        answer_axes = RisRate.answer_axes | {"theta": sets.Phases(2, "M")}

        def channel(self, theta):
            arriving = self.G2 + (self.S * theta[0]) @ self.G
            return super().channel(theta[0]) + (self.Hr2 * theta[1]) @ arriving

    whole = generate("ris-rate", "rayleigh", M=12, K=2)
    halves = {"Hr": whole.Hr[:, :6], "G": whole.G[:6], "Hr2": whole.Hr[:, 6:], "G2": whole.G[6:]}
    apart = TwoSurfaces(Hd=whole.Hd, **halves, S=np.zeros((6, 6)))
    assert once(apart).objective == pytest.approx(once(whole, "ris-joint").objective, rel=1e-4)
    assert once(apart.changed(S=np.eye(6), bits=2)).metrics["min_rate"] > 0


def test_two_stations_that_reach_only_their_own_users_solve_two_problems():
    class TwoStations(Problem):
        """Both stations send to all users together, each within its own power."""

        name, sense = "two-stations", 1
        H = argument("K", "B", "N", dtype=complex)
        powers = argument("B", dtype=float)
        answer_axes = {"W": sets.Ball("B", "N", "K", energy="powers", per="B")}  # noqa: RUF012

        def objective(self, answer):
            return sum_rate(self.H.reshape(self.K, -1), answer.W.reshape(-1, self.K))

    cells, powers = complex_normal(stream(0, "cells"), 2, 2, 3), [10, 3]
    problem = TwoStations(H=block_diag(*cells).reshape(4, 2, 3), powers=powers)
    alone = [once(RisRate(Hd=H, power=P), "ris-joint") for H, P in zip(cells, powers, strict=True)]
    assert once(problem).objective == pytest.approx(sum(one.objective for one in alone), rel=1e-4)


def test_power_transfer_with_power_splitting_has_a_closed_form_for_one_user():
    class Swipt(Problem):
        """The least power at which each user decodes with a share, and harvests the rest."""

        name, sense = "swipt", -1
        H = argument("K", "N", dtype=complex)
        answer_axes = {  # noqa: RUF012
            "W": sets.Beamformers("N", "K", power=np.inf, channel="whitened"),
            "share": sets.Box("K"),
        }

        def whitened(self, answer):
            return self.H / np.sqrt(1e-9)

        def objective(self, answer):
            return np.linalg.norm(answer.W) ** 2

        @constraint
        def sinr(self, answer):
            heard = answer.share[:, None] * np.abs(self.H @ answer.W) ** 2
            return at_least(heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1e-9), 100)

        @constraint
        def harvest(self, answer):
            return at_least(
                (1 - answer.share) * np.sum(np.abs(self.H @ answer.W) ** 2, axis=1), 1e-6
            )

    h = 1e-3 * complex_normal(stream(0, "h"), 1, 4)
    assert once(Swipt(H=h)).objective == pytest.approx(1.1e-6 / np.linalg.norm(h) ** 2, rel=1e-4)

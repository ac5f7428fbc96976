"""The ascents on one problem, and the moves that lead from one local optimum to the next."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.tracing import traced
from benchsuite.formulations.sum_mi import ranking
from benchsuite.formulations.sum_mi.ascent import Scaled, first_point, run_ascent
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.sum_mi.schedules import Schedule
from benchsuite.model.arrays import Array, energy
from benchsuite.model.beams import at_power
from benchsuite.model.streams import complex_normal

SCREENING_TOL = 1e-4  # ascents are compared at this tolerance; only the best few are finished
MAX_ITERATIONS = 1000  # of one ascent
FINISH_MARGIN = 2e-3  # an ascent within this share of the best is worth finishing


class LocalOptimum(NamedTuple):
    value: float  # in nats
    schedule: Schedule
    x: Array


def _scaled(problem: Design) -> Scaled:
    """Scale the problem to unit power and noise."""
    h = problem.H.conj() * (problem.split * np.sqrt(problem.power / problem.noise))
    # The target's principal directions, strongest first, without those that are rounding noise.
    F = problem.FR.T
    if len(F) > 1:
        _, sigma, directions = np.linalg.svd(F, full_matrices=False)
        rank = max(1, int(np.sum(sigma > 1e-7 * sigma[0])))
        F = directions[:rank] * sigma[:rank, None]
    F = np.ascontiguousarray(F * np.sqrt(problem.echo_gain * problem.power))
    weights = problem.kappa * problem.weights
    return Scaled(h, weights, problem.s, problem.G.conj(), F, 1 - problem.kappa)


def _gram(h: Array) -> Array:
    """Return H Hᴴ, with its diagonal raised a little."""
    gram = h.conj() @ h.T
    gram.flat[:: len(h) + 1] *= 1 + 1e-13  # stays definite with identical users, at any SNR
    return gram


class Search:
    """A local search on one problem. It keeps the best point found on each schedule."""

    def __init__(
        self,
        problem: Design,
        rng: np.random.Generator,
        observe: Observer | None,
        budget: float = np.inf,
    ) -> None:
        self.problem = problem
        self.rng = rng
        self.observe = observe
        self.scaled = _scaled(problem)
        self.largest = min(problem.max_users, problem.K)
        self.optima: dict[Schedule, LocalOptimum] = {}  # the best on each schedule
        self.best = -np.inf
        self.iterations = 0
        self.budget = budget  # the multiplications that are left
        self.converged = True
        self._fields = tuple(self.scaled)

    @property
    def out_of_budget(self) -> bool:
        """Tell whether the budget is used up. The first ascent is always allowed."""
        return self.budget <= 0 and bool(self.optima)

    def ranked(self, keep: int, *, through_plate: bool = False) -> list[Schedule]:
        """Return the `keep` schedules with the best closed-form scores, best first.

        k beamformers that add up coherently raise Γ k-fold, which favours larger schedules.
        `through_plate` scores the users in the directions that illuminate the plate well. These
        matter where the echo counts.
        """
        p = self.scaled
        if self.out_of_budget:
            return []
        self.budget -= 20 * min(self.largest, self.problem.N) ** 3 * self.problem.K**0.5
        h = p.h
        if through_plate:
            h = h @ p.g.conj().T
            h *= np.sqrt(energy(p.h) / (energy(h) or 1.0))
        gamma = energy(p.F[0]) * energy(p.g) / self.problem.N
        bonus = p.sensing * np.log1p(gamma * np.arange(1, self.largest + 1))
        return ranking.ranked(_gram(h), p.weights, bonus, keep)

    def _beamformers(self, x: Array) -> Array:
        """Return the beamformers as rows, (k, N). This is a view of x."""
        return x[: -self.problem.M].view(complex).reshape(-1, self.problem.N)

    def _answer_at(self, schedule: Schedule, x: Array) -> Answer:
        problem = self.problem
        W = self._beamformers(x).T
        theta = np.exp(1j * x[-problem.M :])
        return problem.serve(np.array(schedule), at_power(W, problem.power), theta)

    def _answer(self, optimum: LocalOptimum) -> Answer:
        return self._answer_at(optimum.schedule, optimum.x)

    def _ascend(
        self, schedule: Schedule, x: Array, level: float, tol: float = SCREENING_TOL
    ) -> None:
        """Ascend from x in place and record the result. It may give up if it trails `level`."""
        p = self.problem
        work = 2 * p.M * (p.N + len(self.scaled.F)) + 4 * len(schedule) ** 2 * p.N
        if self.out_of_budget:
            return
        left = min(max(self.budget / work, 20), MAX_ITERATIONS)
        ascend = partial(run_ascent, self._fields, np.array(schedule), x, tol, level, int(left))
        observer = None if self.iterations else self.observe  # the first ascent is traced whole
        value, iterations = traced(ascend, len(x), partial(self._answer_at, schedule), observer)
        self.budget -= work * (iterations + 1)
        optimum = LocalOptimum(value, schedule, x)
        self.iterations += iterations + 1
        if (
            optimum.schedule not in self.optima
            or optimum.value >= self.optima[optimum.schedule].value
        ):
            self.optima[optimum.schedule] = optimum
        if optimum.value > self.best:
            self.best = optimum.value
            self.converged = iterations < left
            if self.observe is not None:
                self.observe(**self._answer(optimum).arrays(), iterations=self.iterations)
        if len(self.optima) > 128:
            self.optima = {leader.schedule: leader for leader in self.leaders(64)}

    def leaders(self, count: int) -> list[LocalOptimum]:
        """Return the `count` best local optima, best first.

        Values that differ only by rounding tie, so that every machine takes the same ones.
        """
        unit = 1e-9 * self.best or 1.0
        return sorted(self.optima.values(), key=lambda optimum: -round(optimum.value / unit))[
            :count
        ]

    def screen(
        self, schedules: Iterable[Schedule], *, random: bool, never_give_up: bool = False
    ) -> None:
        """Ascend on each schedule, aimed at the target's main direction or at a random one.

        An ascent that falls behind the best is given up, unless `never_give_up` is set.
        """
        rank = len(self.scaled.F)
        for schedule in schedules:
            if self.out_of_budget:
                break
            if random:
                aims = self.rng.standard_normal(2 * (rank + len(schedule))).view(complex)
            else:
                aims = np.ones(rank + len(schedule), complex)
                aims[1:rank] = 0
            x = first_point(self._fields, np.array(schedule), aims[:rank], aims[rank:])
            self._ascend(schedule, x, level=-np.inf if never_give_up else self.best)

    def retry(self, count: int, times: int, *, never_give_up: bool = False) -> None:
        """Ascend again on the leading schedules from random starts, if sensing counts at all."""
        if self.problem.kappa < 1:
            schedules = [optimum.schedule for optimum in self.leaders(count)]
            self.screen(schedules * times, random=True, never_give_up=never_give_up)

    def _rates_by_beamformer(self, optimum: LocalOptimum) -> Array:
        """Return the weighted rate that each user would get from each beamformer, (K, k)."""
        W = self._beamformers(optimum.x)
        heard = np.abs(self.scaled.h @ W.conj().T) ** 2
        interference = np.maximum(heard.sum(axis=1, keepdims=True) - heard, 0) + energy(W)
        return self.scaled.weights[:, None] * np.log1p(heard / interference)

    def swap(self, count: int) -> None:
        """Give one of the best point's beamformers to an unscheduled user, and ascend.

        The `count` most promising swaps are tried.
        """
        leader = self.leaders(1)[0]
        served = list(leader.schedule)
        k = len(served)
        rates = self._rates_by_beamformer(leader)
        gains = rates - rates[served, range(k)]
        gains[served] = -np.inf
        order = np.argsort(-gains, axis=None, kind="stable")
        for place in order[: min(count, (self.problem.K - k) * k)].tolist():
            user, slot = divmod(place, k)
            users = served.copy()
            users[slot] = user
            x = leader.x.copy()
            W = self._beamformers(x)
            W[slot] *= self.problem.s[served[slot]] / self.problem.s[user]
            W[:] = W[np.argsort(users)]
            self._ascend(tuple(sorted(users)), x, self.best)

    def perturb(self, times: int) -> None:
        """Add a random direction to the best point's signal, aim the plate anew, and ascend."""
        p = self.scaled
        for _ in range(times if p.sensing else 0):
            leader = self.leaders(1)[0]
            s = p.s[list(leader.schedule)]
            x = leader.x.copy()
            W = self._beamformers(x)
            W += np.outer(s.conj(), complex_normal(self.rng, W.shape[1])) * np.sqrt(
                energy(W) / W.size
            )
            wanted = complex_normal(self.rng, len(p.F)) @ p.F
            x[-len(wanted) :] = np.angle(wanted * (p.g @ (s @ W).conj()))
            self._ascend(leader.schedule, x, self.best)

    def fill(self, count: int) -> None:
        """Add users to the `count` best schedules until they are full, and ascend.

        The new users' beamformers add to the echo coherently.
        """
        p = self.scaled
        for leader in self.leaders(count):
            served = list(leader.schedule)
            spare = self.largest - len(served)
            if spare == 0:
                continue
            W = self._beamformers(leader.x)
            sent = p.s[served] @ W
            affinity = p.weights * np.abs(p.h @ sent.conj())
            affinity[served] = -1
            added = np.argsort(-affinity, kind="stable")[:spare]
            share = 0.1 * np.sqrt(energy(W) / (spare * energy(sent) or 1.0))
            W = np.vstack([W, share * np.outer(p.s[added].conj(), sent)])
            users = [*served, *added.tolist()]
            x = np.concatenate([W[np.argsort(users)].view(float).ravel(), leader.x[-len(p.g) :]])
            self._ascend(tuple(sorted(users)), x, -np.inf, SCREENING_TOL / 10)

    def serve_one_and_sense(self, count: int) -> None:
        """Serve one strong user, and use the other beamformers for the echo, nulled at that user.

        Zero-forcing leads to no such point where the users' channels are nearly collinear.
        """
        p = self.scaled
        leader = self.leaders(1)[0]
        sent = p.s[list(leader.schedule)] @ self._beamformers(leader.x)
        gains = np.sum(np.abs(p.h) ** 2, axis=1)
        order = np.argsort(-p.weights * np.log1p(gains), kind="stable").tolist()
        for user in [candidate for candidate in order if gains[candidate]][:count]:
            users = sorted([user, *[other for other in order if other != user][: self.largest - 1]])
            direction = p.h[user] / np.sqrt(gains[user])
            heard = np.vdot(direction, sent)
            W = np.outer(p.s[users].conj(), sent - heard * direction) / len(users)
            amplitude = np.exp(1j * np.angle(heard / p.s[user])) * np.sqrt(
                energy(sent) / len(users)
            )
            W[users.index(user)] += 0.5 * amplitude * direction
            if W.any():
                x = np.concatenate([W.view(float).ravel(), leader.x[-len(p.g) :]])
                self._ascend(tuple(users), x, self.best)

    def ascend_from(self, point: Answer) -> None:
        """Ascend from this point on its schedule, unless all its beamformers are zero."""
        users = np.flatnonzero(point.alpha)
        W = np.ascontiguousarray(point.W.T[users])
        x = np.concatenate([W.view(float).ravel(), np.angle(point.theta)])
        if W.any():
            self._ascend(tuple(users.tolist()), x, -np.inf, SCREENING_TOL / 10)

    def leading_answers(self, count: int) -> list[Answer]:
        return [self._answer(optimum) for optimum in self.leaders(count)]

    def best_answer(self) -> Answer:
        answer = self._answer(self.leaders(1)[0])
        return replace(answer, iterations=self.iterations, converged=self.converged)

    def finish(self, count: int, tol: float) -> Answer:
        """Continue the best ascents to the tolerance `tol`, and return the best answer."""
        for value, schedule, x in self.leaders(count):
            if value >= (1 - FINISH_MARGIN) * self.best:
                self._ascend(schedule, x, self.best, tol)
        return self.best_answer()

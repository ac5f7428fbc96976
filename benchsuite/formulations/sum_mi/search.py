"""The climbs on one problem, and the moves that lead from one peak to the next."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.tracing import traced
from benchsuite.formulations.sum_mi import ranking
from benchsuite.formulations.sum_mi.climb import Scaled, climb, first_point
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.sum_mi.schedules import Schedule
from benchsuite.model.arrays import Array, energy
from benchsuite.model.beams import at_power
from benchsuite.model.streams import complex_normal

SCREENING_TOL = 1e-4  # climbs are compared at this tolerance; only the best few are finished
MAX_ITERATIONS = 1000  # of one climb
CLOSE = 2e-3  # the share by which a screened climb may trail, and still be worth finishing


class Peak(NamedTuple):
    value: float  # in nats
    schedule: Schedule
    x: Array


def _scaled(problem: Design) -> Scaled:
    h = problem.H.conj() * (problem.split * np.sqrt(problem.power / problem.noise))
    # The target's principal directions, strongest first, without those that are rounding.
    F = problem.FR.T
    if len(F) > 1:
        _, sigma, directions = np.linalg.svd(F, full_matrices=False)
        rank = max(1, int(np.sum(sigma > 1e-7 * sigma[0])))
        F = directions[:rank] * sigma[:rank, None]
    F = np.ascontiguousarray(F * np.sqrt(problem.echo_gain * problem.power))
    weights = problem.kappa * problem.weights
    return Scaled(h, weights, problem.s, problem.G.conj(), F, 1 - problem.kappa)


def _gram(h: Array) -> Array:
    gram = h.conj() @ h.T
    gram.flat[:: len(h) + 1] *= 1 + 1e-13  # identical users, at any SNR
    return gram


class Search:
    """The climbs made on one problem."""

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
        self.peaks: dict[Schedule, Peak] = {}  # the best on each schedule
        self.best = -np.inf
        self.iterations = 0
        self.budget = budget  # the multiplications that are left
        self.converged = True
        self._fields = tuple(self.scaled)

    @property
    def spent(self) -> bool:
        """Whatever the budget, there is one climb."""
        return self.budget <= 0 and bool(self.peaks)

    def ranked(self, keep: int, *, through_plate: bool = False) -> list[Schedule]:
        """k beams that add up coherently raise Γ k-fold, which favours larger schedules.

        Where the echo counts, so do the users in those directions that light the plate well.
        """
        p = self.scaled
        if self.spent:
            return []
        self.budget -= 20 * min(self.largest, self.problem.N) ** 3 * self.problem.K**0.5
        h = p.h
        if through_plate:
            h = h @ p.g.conj().T
            h *= np.sqrt(energy(p.h) / (energy(h) or 1.0))
        gamma = energy(p.F[0]) * energy(p.g) / self.problem.N
        bonus = p.sensing * np.log1p(gamma * np.arange(1, self.largest + 1))
        return ranking.ranked(_gram(h), p.weights, bonus, keep)

    def _beams(self, x: Array) -> Array:
        """As rows: a view of x."""
        return x[: -self.problem.M].view(complex).reshape(-1, self.problem.N)

    def _answer_at(self, schedule: Schedule, x: Array) -> Answer:
        problem = self.problem
        W = self._beams(x).T
        theta = np.exp(1j * x[-problem.M :])
        return problem.serve(np.array(schedule), at_power(W, problem.power), theta)

    def _answer(self, peak: Peak) -> Answer:
        return self._answer_at(peak.schedule, peak.x)

    def _climb(
        self, schedule: Schedule, x: Array, level: float, tol: float = SCREENING_TOL
    ) -> None:
        p = self.problem
        work = 2 * p.M * (p.N + len(self.scaled.F)) + 4 * len(schedule) ** 2 * p.N
        if self.spent:
            return
        left = min(max(self.budget / work, 20), MAX_ITERATIONS)
        ascend = partial(climb, self._fields, np.array(schedule), x, tol, level, int(left))
        watching = None if self.iterations else self.observe  # the first climb is traced whole
        value, iterations = traced(ascend, len(x), partial(self._answer_at, schedule), watching)
        self.budget -= work * (iterations + 1)
        peak = Peak(value, schedule, x)
        self.iterations += iterations + 1
        if peak.schedule not in self.peaks or peak.value >= self.peaks[peak.schedule].value:
            self.peaks[peak.schedule] = peak
        if peak.value > self.best:
            self.best = peak.value
            self.converged = iterations < left
            if self.observe is not None:
                self.observe(**self._answer(peak).arrays(), iterations=self.iterations)
        if len(self.peaks) > 128:
            self.peaks = {leader.schedule: leader for leader in self.leaders(64)}

    def leaders(self, count: int) -> list[Peak]:
        """Values that differ by rounding tie, so that every machine takes the same."""
        unit = 1e-9 * self.best or 1.0
        return sorted(self.peaks.values(), key=lambda peak: -round(peak.value / unit))[:count]

    def screen(self, schedules: Iterable[Schedule], *, random: bool, hopeful: bool = False) -> None:
        """Climb on each schedule, aimed at the target's main direction or at a random one.

        A climb that falls behind the best is given up, unless it is `hopeful`.
        """
        rank = len(self.scaled.F)
        for schedule in schedules:
            if self.spent:
                break
            if random:
                aims = self.rng.standard_normal(2 * (rank + len(schedule))).view(complex)
            else:
                aims = np.ones(rank + len(schedule), complex)
                aims[1:rank] = 0
            x = first_point(self._fields, np.array(schedule), aims[:rank], aims[rank:])
            self._climb(schedule, x, level=-np.inf if hopeful else self.best)

    def retry(self, count: int, times: int, *, hopeful: bool = False) -> None:
        """Climb again on the leading schedules from random starts, if sensing counts at all."""
        if self.problem.kappa < 1:
            schedules = [peak.schedule for peak in self.leaders(count)]
            self.screen(schedules * times, random=True, hopeful=hopeful)

    def _listeners(self, peak: Peak) -> Array:
        """The weighted rate that each user would have from each of the peak's beams, (K, k)."""
        W = self._beams(peak.x)
        heard = np.abs(self.scaled.h @ W.conj().T) ** 2
        rest = np.maximum(heard.sum(axis=1, keepdims=True) - heard, 0) + energy(W)
        return self.scaled.weights[:, None] * np.log1p(heard / rest)

    def swap(self, count: int) -> None:
        """Hand one of the leader's beams to a user outside, in the most promising ways."""
        leader = self.leaders(1)[0]
        served = list(leader.schedule)
        k = len(served)
        rates = self._listeners(leader)
        gains = rates - rates[served, range(k)]
        gains[served] = -np.inf
        order = np.argsort(-gains, axis=None, kind="stable")
        for place in order[: min(count, (self.problem.K - k) * k)].tolist():
            user, beam = divmod(place, k)
            users = served.copy()
            users[beam] = user
            x = leader.x.copy()
            W = self._beams(x)
            W[beam] *= self.problem.s[served[beam]] / self.problem.s[user]
            W[:] = W[np.argsort(users)]
            self._climb(tuple(sorted(users)), x, self.best)

    def shake(self, times: int) -> None:
        """Add a random direction to what the leader sends to the plate, and aim that anew."""
        p = self.scaled
        for _ in range(times if p.sensing else 0):
            leader = self.leaders(1)[0]
            s = p.s[list(leader.schedule)]
            x = leader.x.copy()
            W = self._beams(x)
            W += np.outer(s.conj(), complex_normal(self.rng, W.shape[1])) * np.sqrt(
                energy(W) / W.size
            )
            wanted = complex_normal(self.rng, len(p.F)) @ p.F
            x[-len(wanted) :] = np.angle(wanted * (p.g @ (s @ W).conj()))
            self._climb(leader.schedule, x, self.best)

    def fill(self, count: int) -> None:
        """Give the leaders' spare places to more users, whose beams add to the echo coherently."""
        p = self.scaled
        for leader in self.leaders(count):
            served = list(leader.schedule)
            spare = self.largest - len(served)
            if spare == 0:
                continue
            W = self._beams(leader.x)
            sent = p.s[served] @ W
            liking = p.weights * np.abs(p.h @ sent.conj())
            liking[served] = -1
            added = np.argsort(-liking, kind="stable")[:spare]
            share = 0.1 * np.sqrt(energy(W) / (spare * energy(sent) or 1.0))
            W = np.vstack([W, share * np.outer(p.s[added].conj(), sent)])
            users = [*served, *added.tolist()]
            x = np.concatenate([W[np.argsort(users)].view(float).ravel(), leader.x[-len(p.g) :]])
            self._climb(tuple(sorted(users)), x, -np.inf, SCREENING_TOL / 10)

    def serve_one_and_sense(self, count: int) -> None:
        """Serve one strong user, and give the other beams to the echo, out of that user's hearing.

        Zero-forcing leads to no such point where the users' channels are nearly collinear.
        """
        p = self.scaled
        leader = self.leaders(1)[0]
        sent = p.s[list(leader.schedule)] @ self._beams(leader.x)
        gains = np.sum(np.abs(p.h) ** 2, axis=1)
        order = np.argsort(-p.weights * np.log1p(gains), kind="stable").tolist()
        for user in [one for one in order if gains[one]][:count]:
            users = sorted([user, *[other for other in order if other != user][: self.largest - 1]])
            towards = p.h[user] / np.sqrt(gains[user])
            heard = np.vdot(towards, sent)
            W = np.outer(p.s[users].conj(), sent - heard * towards) / len(users)
            own = np.exp(1j * np.angle(heard / p.s[user])) * np.sqrt(energy(sent) / len(users))
            W[users.index(user)] += 0.5 * own * towards
            if W.any():
                x = np.concatenate([W.view(float).ravel(), leader.x[-len(p.g) :]])
                self._climb(tuple(users), x, self.best)

    def climb_from(self, point: Answer) -> None:
        users = np.flatnonzero(point.alpha)
        W = np.ascontiguousarray(point.W.T[users])
        x = np.concatenate([W.view(float).ravel(), np.angle(point.theta)])
        if W.any():
            self._climb(tuple(users.tolist()), x, -np.inf, SCREENING_TOL / 10)

    def leading_answers(self, count: int) -> list[Answer]:
        return [self._answer(peak) for peak in self.leaders(count)]

    def best_answer(self) -> Answer:
        answer = self._answer(self.leaders(1)[0])
        return replace(answer, iterations=self.iterations, converged=self.converged)

    def finish(self, count: int, tol: float) -> Answer:
        for value, schedule, x in self.leaders(count):
            if value >= (1 - CLOSE) * self.best:
                self._climb(schedule, x, self.best, tol)
        return self.best_answer()

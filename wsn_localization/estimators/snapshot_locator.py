"""Solves each snapshot on its own, and learns the noise and the members' speeds on the way."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.geometry import Array, horizontal_variance
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.live_links import LiveLinks, Moment
from wsn_localization.estimators.network_ranges import Link, NetworkRanges
from wsn_localization.estimators.range_noise import RangeNoise
from wsn_localization.solvers.belief_propagation import propagate_beliefs
from wsn_localization.solvers.network_fit import NetworkFit
from wsn_localization.solvers.rigidity import FREE, UNIQUE
from wsn_localization.solvers.snapshot import Located, outer

_FIRST_SPEED = 1.0  # m/s
_SPEED_BASELINE = 1.0  # s
_UNSEEN_MOTION = 0.02  # m^2/s^3; one who has stood may set off
_LEAST_REDUNDANCY = 0.15
_SHOWN_MOTION = 0.3
_REFITS = 4


@dataclass(frozen=True)
class Fix:
    """A member's place at `t`. It is `settled` unless it could slide, or has a rival place."""

    t: float
    place: complex
    covariance: Array
    settled: bool


class _Pace:
    """A member's squared speed, from its settled fixes."""

    def __init__(self) -> None:
        self.squared = _FIRST_SPEED**2
        self._last: Fix | None = None

    def observe(self, fix: Fix) -> None:
        last = self._last
        if last and fix.t - last.t < _SPEED_BASELINE:
            return
        self._last = fix
        if last:
            moved = (
                abs(fix.place - last.place) ** 2
                - horizontal_variance(fix.covariance + last.covariance) / 2
            )
            squared = min(max(moved, 0.0) / (fix.t - last.t) ** 2, 4 * self.squared + 1)
            self.squared += (0.6 if squared > self.squared else 0.4) * (squared - self.squared)

    def variance(self, seconds: Array) -> Array:
        """Along any one direction, of how far it goes."""
        return np.asarray(self.squared * seconds**2 / 2 + _UNSEEN_MOTION * seconds**3 / 3)


class SnapshotLocator:
    """`fixes` has each member's best fix so far, and `tallies` count its snapshots by verdict.

    `jitter` is the part of the noise that changes from one range on a link to the next.
    """

    def __init__(self, ranges: NetworkRanges, settings: Settings) -> None:
        self.links = LiveLinks(ranges, settings)
        self._noise, self.jitter = RangeNoise(), RangeNoise()
        self.fixes: dict[str, Fix] = {}
        self.moment: Moment | None = None
        self.tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.residuals: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self._method, self._beacons = settings.method, ranges.beacons
        self._paces: defaultdict[str, _Pace] = defaultdict(_Pace)
        self._errors: dict[Link, float] = {}
        self._guesses: dict[str, complex] = {}
        self._rng = np.random.default_rng([settings.seed, 0])

    @property
    def variance(self) -> float:
        """That of a range. A fit's errors hide it while the members' speeds are unknown."""
        return max(self._noise.variance, self.links.roughness.variance)

    def step(self, t: float, rows: slice) -> None:
        self.links.hear(rows)
        self.solve(t)

    def solve(self, t: float) -> None:
        moment = self.links.take(t)
        if moment is None:
            return
        self.moment, fit = moment, self._fit(moment)
        self._guesses.update(zip(moment.members, fit.best, strict=True))
        located, touching = self._located(fit), np.abs(moment.snapshot.incidence.T)
        # Old ranges agree on where a member was, so no number of them averages that lag away.
        weights = touching / fit.snapshot.variances
        lags = weights @ moment.ages / weights.sum(axis=1)
        for k, name in enumerate(moment.members):
            verdict = self.links.verdicts[name]
            self.tallies[name][verdict] += 1
            settled = verdict != FREE and not located.torn[k]
            self._keep(name, Fix(t - lags[k], located.places[k], located.covariances[k], settled))
        for k in np.flatnonzero(moment.fresh).tolist():
            if moment.links[k].far in self._beacons:
                self.residuals[moment.links[k].far].append((t - moment.ages[k], fit.errors[k]))

    def rows(self, name: str, times: Array) -> tuple[Array, Array] | None:
        """The poses (n, 3) as x, y and yaw, and their covariances. The yaw is NaN if unknown."""
        fix = self.fixes.get(name)
        if fix is None:
            return None
        covariances = np.zeros((len(times), 3, 3))
        covariances[:, :2, :2] = self.aged(name, times)
        return np.tile([fix.place.real, fix.place.imag, np.nan], (len(times), 1)), covariances

    def aged(self, name: str, times: Array | float) -> Array:
        """The covariance of a member's fix as a claim about later times."""
        fix = self.fixes[name]
        gone = self._paces[name].variance(np.asarray(times - fix.t))
        return np.asarray(fix.covariance + gone[..., None, None] * np.eye(2))

    def is_settled(self, name: str) -> bool:
        return name in self.fixes and self.fixes[name].settled

    def learnt(self, name: str) -> dict[str, float]:
        speed = {"speed": float(self._paces[name].squared) ** 0.5} if self.is_settled(name) else {}
        return {"range_noise": self.variance**0.5} | speed

    def _fit(self, moment: Moment) -> NetworkFit:
        """Fits again while the errors say that the noise is far from what was assumed."""
        snapshot, members = moment.snapshot, moment.members
        speeds = np.array([self._paces[name].squared for name in members])
        motion = np.abs(snapshot.incidence) @ speeds * moment.ages**2 / 2
        others = snapshot.variances + motion
        # The fit takes up the lag that a member's ranges share, so its errors show only the rest.
        shown = snapshot.variances + _SHOWN_MOTION * motion
        guess = np.array([self._guesses.get(name, np.nan) for name in members], complex)
        unique = np.array([self.links.verdicts[name] == UNIQUE for name in members])
        observed = 0
        for _ in range(_REFITS):
            assumed = self.variance
            fit = NetworkFit(
                replace(snapshot, variances=assumed + others), guess, unique, self._rng
            )
            guess, redundancies = fit.best, fit.redundancies
            telling = moment.fresh & (redundancies > _LEAST_REDUNDANCY)
            self._noise.forget(observed)
            self._noise.observe(fit.errors[telling] ** 2 / redundancies[telling], shown[telling])
            observed = int(telling.sum())
            if 0.5 < self.variance / assumed < 2:
                break
        self._observe_jitter(moment, fit.errors / np.sqrt(np.abs(redundancies)), telling)
        return fit

    def _observe_jitter(self, moment: Moment, errors: Array, telling: Array) -> None:
        now = {moment.links[k]: errors[k] for k in np.flatnonzero(telling)}
        changes = np.array([now[k] - self._errors[k] for k in now if k in self._errors])
        self._errors |= now
        self.jitter.observe(changes**2 / 2, np.zeros(len(changes)))

    def _located(self, fit: NetworkFit) -> Located:
        if self._method == "ls":
            return fit.least_squares()
        likeliest = fit.likeliest()
        if self._method != "nbp":
            return likeliest
        # Loops make the beliefs too narrow, and lock them onto one mirror image. The joint fit
        # suffers from neither, so it gives the covariance, and the place of a member with rivals.
        places = propagate_beliefs(fit.snapshot, self._rng)
        places = np.where(likeliest.torn, likeliest.places, places)
        covariances = likeliest.covariances + outer(places - likeliest.places)
        return Located(places, covariances, likeliest.torn)

    def _keep(self, name: str, fix: Fix) -> None:
        """A link that fails for a moment should not cost a member its place."""
        if fix.settled:
            self._paces[name].observe(fix)
        elif self.is_settled(name) and horizontal_variance(
            self.aged(name, fix.t)
        ) < horizontal_variance(fix.covariance):
            return
        self.fixes[name] = fix

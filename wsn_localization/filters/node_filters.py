"""The filters that Gao et al. (2020) compare, for the x, y and z of a fixed node.

Each runs a stack of b nodes side by side, so that an experiment's seeds cost little more than one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array, Values
from wsn_localization.filters.constrained import UNBOUNDED, project
from wsn_localization.filters.resampling import systematic
from wsn_localization.models.looks import Kind, geometry, gradient, turned_back
from wsn_localization.models.path_loss import distance_for

_BETA = 2.0
_POSE_MARGIN = 4.0  # sigmas of the receiver's own error, by which the bearing constraint is widened
_LEVEL = np.diag([1.0, 1.0, 0.0])


class Sight(NamedTuple):
    """Readings (b) from `at` (b, 3), with power and offsets taken out: `slope` * the geometry.

    `variance` is what a filter weighs them by, and `sigma` is the error of one on its own.
    `pose_sigma` is the part of that which comes from the receiver's pose.
    """

    kind: Kind
    at: Array
    value: Array
    variance: Values
    sigma: Values
    slope: float = 1.0
    pose_sigma: Values = 0.0

    def error(self, nodes: Array) -> Array:
        """The readings minus those that nodes (b, k, 3) would give."""
        errors = self.value[:, None] - self.slope * geometry(self.kind, self.at[:, None], nodes)
        return turned_back(errors) if self.kind.is_angle else np.asarray(errors)

    def distance(self, margin: float = 0.0) -> Array:
        """What a range or a strength says, if it erred by `margin` sigmas on the short side."""
        if self.kind is Kind.RANGE:
            return np.asarray((self.value + margin * self.sigma) / self.slope)
        return np.asarray(distance_for(self.value - margin * self.sigma, 0.0, self.slope))

    def distance_share(self) -> Values:
        """The sigma of a strength's distance, as a share of it."""
        return math.log(10) / 10 * np.sqrt(self.variance) / self.slope


@dataclass(frozen=True)
class Tuning:
    """`wander` is the variance added to x and y at each step, and `alpha` spreads sigma points.

    `radius` is Rm. `margin`, in sigmas, loosens the distance constraint, and None lifts it.
    """

    wander: float = 0.0
    alpha: float = 1.0
    radius: float = UNBOUNDED
    margin: float | None = None
    particles: int = 200
    seed: int = 0


def first_fix(sights: Sequence[Sight]) -> tuple[Array, Array] | None:
    """The place (b, 3) and distance that a bearing and a strength or range give together."""
    bearing, distance = _bearing_of(sights), _distance_of(sights)
    if bearing is None or distance is None:
        return None
    way = np.column_stack([np.cos(bearing.value), np.sin(bearing.value), 0 * bearing.value])
    reach = np.maximum(distance.distance(), 0.1)
    return bearing.at + reach[:, None] * way, reach


class NodeEkf:
    def __init__(self, x: Array, P: Array, tuning: Tuning) -> None:
        self.x, self.P, self.tuning = x.copy(), P.copy(), tuning

    def step(self, sights: Sequence[Sight]) -> None:
        """Take in what was measured at one spot."""
        self.P = self.P + self.tuning.wander * _LEVEL
        self._update(sights)

    def _update(self, sights: Sequence[Sight]) -> None:
        H = np.stack([each.slope * gradient(each.kind, each.at, self.x) for each in sights], axis=1)
        errors = np.hstack([each.error(self.x[:, None]) for each in sights])
        self._update_linear(errors, H, [each.variance for each in sights])

    def _update_linear(self, errors: Array, H: Array, variances: Sequence[Values]) -> None:
        cross = self.P @ H.transpose(0, 2, 1)
        self._correct(errors, cross, H @ cross, variances)

    def _correct(self, errors: Array, cross: Array, S: Array, variances: Sequence[Values]) -> None:
        """K = cross inv(S + R),  x += K e,  P -= K cross'."""
        for row, variance in enumerate(variances):
            S[:, row, row] += variance
        K = cross @ np.linalg.inv(S)
        self.x = self.x + (K @ errors[:, :, None])[:, :, 0]
        P = self.P - K @ cross.transpose(0, 2, 1)
        self.P = (P + P.transpose(0, 2, 1)) / 2 + 1e-9 * np.eye(3)


class NodeKf(NodeEkf):
    """Turns the readings into metres across and along the measured ray, which are linear in x."""

    def _update(self, sights: Sequence[Sight]) -> None:
        bearing, rows, errors, variances = _bearing_of(sights), [], [], []
        for each in sights:
            way = self.x - each.at
            squared = np.sum(way**2, axis=1) + np.trace(self.P, axis1=1, axis2=2)
            azimuth = bearing.value if bearing else np.arctan2(way[:, 1], way[:, 0])
            cos, sin = np.cos(azimuth), np.sin(azimuth)
            value, variance = 0.0 * cos, each.variance * squared
            if each.kind is Kind.AZIMUTH:
                row = [-sin, cos, 0 * cos]
            elif each.kind is Kind.ELEVATION:
                row = [-np.sin(each.value) * cos, -np.sin(each.value) * sin, np.cos(each.value)]
            else:
                rise = geometry(Kind.ELEVATION, each.at, self.x)
                row = [np.cos(rise) * cos, np.cos(rise) * sin, np.sin(rise)]
                value, variance = each.distance(), each.variance
                if each.kind is Kind.STRENGTH:  # whose distance is log-normal
                    value = value * np.exp(
                        -((math.log(10) / 10 * each.sigma / each.slope) ** 2) / 2
                    )
                    variance = each.distance_share() ** 2 * squared
            rows.append(np.column_stack(row))
            errors.append(value - np.sum(rows[-1] * way, axis=1))
            variances.append(variance)
        self._update_linear(np.column_stack(errors), np.stack(rows, axis=1), variances)


class NodeUkf(NodeEkf):
    """The scaled unscented transform with kappa = 0. The outer weights are 1 / (2 (n + lambda))."""

    def _update(self, sights: Sequence[Sight]) -> None:
        alpha = self.tuning.alpha
        arms = alpha * math.sqrt(3) * np.linalg.cholesky(self.P).transpose(0, 2, 1)
        arms, weight = np.concatenate([arms, -arms], axis=1), 1 / (6 * alpha**2)
        points = self.x[:, None] + np.concatenate([0 * arms[:, :1], arms], axis=1)
        errors = np.stack([each.error(points) for each in sights], axis=1)
        # As seen from the centre point, whose weight then drops out, and with it its large sign.
        images = errors[:, :, :1] - errors[:, :, 1:]
        angles = [each.kind.is_angle for each in sights]
        images[:, angles] = turned_back(images[:, angles])
        shift = weight * images.sum(axis=2)
        S = weight * images @ images.transpose(0, 2, 1)
        S += (_BETA - alpha**2) * shift[:, :, None] * shift[:, None]
        cross = weight * (images @ arms).transpose(0, 2, 1)
        self._correct(errors[:, :, 0] - shift, cross, S, [each.variance for each in sights])


class NodeNicUkf(NodeUkf):
    """The UKF's update, and then the projection onto the constraints. P stays as it is."""

    def _update(self, sights: Sequence[Sight]) -> None:
        super()._update(sights)
        bearing, distance, margin = _bearing_of(sights), _distance_of(sights), self.tuning.margin
        reach: Values = UNBOUNDED
        if distance and margin is not None:
            reach = np.clip(distance.distance(margin), 0.1, UNBOUNDED)
        at, azimuth = (bearing.at, bearing.value) if bearing else (sights[0].at, 0.0)
        radius: Values = UNBOUNDED
        if bearing:
            swing = _POSE_MARGIN * bearing.pose_sigma * np.linalg.norm(self.x - at, axis=1)
            radius = self.tuning.radius + swing
        self.x = project(self.x, self.P, at, azimuth, radius, reach)


class NodePf(NodeEkf):
    """A node stays put, so after resampling a kernel spreads the copies (Liu and West 2001)."""

    def __init__(self, x: Array, P: Array, tuning: Tuning) -> None:
        super().__init__(x, P, tuning)
        self._rng, self._count = np.random.default_rng(tuning.seed), tuning.particles
        self._points = x[:, None] + self._draw(P)
        self._logs = np.zeros((len(x), self._count))

    def _update(self, sights: Sequence[Sight]) -> None:
        if self.tuning.wander:
            noise = self._rng.standard_normal(self._points[..., :2].shape)
            self._points[..., :2] += math.sqrt(self.tuning.wander) * noise
        for each in sights:
            self._logs -= each.error(self._points) ** 2 / (2 * np.reshape(each.variance, (-1, 1)))
        weights = np.exp(self._logs - self._logs.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        self.x = (weights[:, None] @ self._points)[:, 0]
        spread = self._points - self.x[:, None]
        self.P = (spread * weights[:, :, None]).transpose(0, 2, 1) @ spread + 1e-9 * np.eye(3)
        thin = np.flatnonzero(np.sum(weights**2, axis=1) > 2 / self._count)
        width = (0.8 / self._count) ** (1 / 7)  # Silverman's rule in three dimensions
        for row, noise in zip(thin, self._draw(self.P[thin]), strict=True):
            kept = spread[row, systematic(weights[row], self._count, self._rng)]
            self._points[row] = self.x[row] + math.sqrt(1 - width**2) * kept + width * noise
        self._logs[thin] = 0.0

    def _draw(self, P: Array) -> Array:
        noise = self._rng.standard_normal((len(P), self._count, 3))
        return np.asarray(noise @ np.linalg.cholesky(P).transpose(0, 2, 1))


FILTERS = {"kf": NodeKf, "ekf": NodeEkf, "ukf": NodeUkf, "pf": NodePf, "nic-ukf": NodeNicUkf}


def _bearing_of(sights: Sequence[Sight]) -> Sight | None:
    return next((each for each in sights if each.kind is Kind.AZIMUTH), None)


def _distance_of(sights: Sequence[Sight]) -> Sight | None:
    distances = [each for each in sights if not each.kind.is_angle]
    return min(distances, key=lambda each: each.kind is Kind.STRENGTH, default=None)

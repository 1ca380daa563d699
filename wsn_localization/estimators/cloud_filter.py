"""PF-TDOA (Elayan and Shubair 2016): particles for a robot's motion, weighed by its readings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.robot_filter import Evidence, RobotFilter
from wsn_localization.estimators.robot_model import MOTION
from wsn_localization.filters.particles import ParticleFilter, Policy, square_root
from wsn_localization.filters.resampling import systematic
from wsn_localization.models import noise
from wsn_localization.models.odometry import Step

# A cloud this many standard deviations from the Kalman filter has run out of particles.
_ASTRAY = 4.0


class CloudFilter(RobotFilter):
    """The pose comes from the particles. All that they would need too many of is integrated out.

    The radio, the drift and the links' slow errors are nearly linear, so one Kalman filter serves
    all particles: for each, it gives their mean and covariance if that particle were right.
    """

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        super().__init__(beacon_map, settings)
        self._policy = Policy.of(settings)
        self._rng = np.random.default_rng(settings.seed)
        self._own = slice(self.motion.moved)
        self._cloud: ParticleFilter | None = None

    def particles(self) -> Array | None:
        """Equally weighted rows of x, y, z and yaw."""
        if self._cloud is None:
            return None
        # Its own generator, so that looking at the cloud does not change its future.
        weights, rng = self._cloud.weights, np.random.default_rng(0)
        x, y, third = self._cloud.states[:3, systematic(weights, len(weights), rng)]
        z, yaw = (third, 0 * x) if self.coasts else (0 * x, wrap(third))
        return np.column_stack([x, y, z + (self.settings.height or 0.0), yaw])

    def seed(self, mean: Array, covariance: Array) -> None:
        super().seed(mean, covariance)
        self._scatter()

    def predict(self, step: Step) -> None:
        if cloud := self._cloud:
            states = cloud.states
            Q = np.tensordot(self.learner.levels[noise.MOTION], self.motion.exposure(step), 1)
            if not self.coasts:
                states = self._with_drift(states)
            cloud.predict(self.motion.move(states, step), square_root(Q))
            if self.region:
                self.region.fold(cloud.states[:3])
        super().predict(step)

    def pose_after(self, step: Step) -> tuple[Sequence[float], Array]:
        if self._cloud is None:
            return super().pose_after(step)
        state, P = self.state.x[MOTION].copy(), np.zeros((MOTION.stop, MOTION.stop))
        state[self._own], P[self._own, self._own] = self._cloud.moments()
        return self.motion.carried(state, P, step, self.learner.levels)

    def _apply(self, evidence: Evidence) -> None:
        if self._cloud:
            self._weigh(self._cloud, evidence)
        super()._apply(evidence)
        if self._cloud:
            mean, covariance = self._cloud.moments()
            gap, spread = mean[:3] - self.state.x[:3], covariance[:3, :3] + self.state.P[:3, :3]
            if gap @ np.linalg.solve(spread, gap) > _ASTRAY**2:
                self._scatter()

    def _weigh(self, cloud: ParticleFilter, evidence: Evidence) -> None:
        expected, own, x = evidence.expected, self._own, self.state.x
        gains, rest = self._given_motion()
        H = expected.jacobian[:, own.stop :]
        shifts, mean = H @ gains, x[own, None].copy()

        # Each reading is judged given those before it. That takes out what they share: a link's
        # error, or an epoch's reference.
        whitening = np.linalg.inv(np.linalg.cholesky(H @ rest @ H.T + evidence.believed[0]))
        readings, pairs = evidence.values[:, None], evidence.either_way

        def log_likelihood(states: Array) -> Array:
            errors = readings - expected.over(states) - shifts @ (states - mean)
            return noise.mixture_log_likelihood(whitening @ errors, pairs)

        cloud.update(log_likelihood)

    def _given_motion(self) -> tuple[Array, Array]:
        """How the other states' mean follows a particle, and the covariance that they keep."""
        P, own = self.state.P, self._own.stop
        known = P[:own, :own] + np.diag(1e-12 * (1 + P.diagonal()[:own]))
        gains = np.linalg.solve(known, P[:own, own:]).T
        return gains, P[own:, own:] - gains @ P[:own, own:]

    def _with_drift(self, poses: Array) -> Array:
        """Each pose with a drift of its own, drawn from those that go with it."""
        gains, rest = self._given_motion()
        x, size = self.state.x[MOTION, None], MOTION.stop - len(poses)
        root = square_root(rest[:size, :size])
        draws = self._rng.standard_normal((root.shape[1], poses.shape[1]))
        drifts = x[len(poses) :] + gains[:size] @ (poses - x[: len(poses)]) + root @ draws
        return np.vstack([poses, drifts])

    def _scatter(self) -> None:
        root = square_root(self.state.P[self._own, self._own])
        draws = self._rng.standard_normal((root.shape[1], self._policy.most))
        states = self.state.x[self._own, None] + root @ draws
        if self.region:
            self.region.fold(states[:3])
        self._cloud = ParticleFilter(states, self._policy, self._rng)

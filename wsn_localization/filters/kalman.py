"""The extended Kalman filter. A variant replaces one of its steps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from wsn_localization.core.geometry import Array
from wsn_localization.filters.state import GaussianState

# A reading sharper than this share of the prediction's variance would cost P its definiteness.
SHARPEST = 1e-9


@dataclass(slots=True)
class Expansion:
    """A function of the state near the mean: its `value` (m) and its `jacobian` (m, n).

    `over` evaluates it for many values (k, points) of the first k states, which are those that
    bend it. `rest` is the covariance of what the line leaves out, where a filter finds that.
    """

    value: Array
    jacobian: Array
    over: Callable[[Array], Array] = np.asarray
    k: int = 0
    rest: Array | float = 0.0


@dataclass(slots=True)
class Innovation:
    """Readings minus their predictions, with what an update needs.

    `cross` is P H' and `spread` is H P H', each followed by its derivatives as the state's stack
    is. `value_slopes` are the derivatives of the predictions by the log of each noise level.
    """

    error: Array
    cross: Array
    spread: Array
    value_slopes: Array
    rest: Array | float

    def in_turn(self, R: Array, own: Array) -> Innovation:
        """What is new in each reading given those before it, to learn noise levels from.

        A jump of the robot then surprises the first few, and a noisy radio all. R is stacked as the
        state is, and so are the variances `own`, which are the part of it that no readings share.
        """
        if len(self.error) == 1:
            return self
        S = self.spread + R
        root = np.linalg.cholesky(S[0] + np.diag(SHARPEST * S[0].diagonal()))
        T = np.linalg.inv(root / root.diagonal())
        spreads = np.sum(T @ S * T, axis=2) - own
        spreads[0] = np.maximum(spreads[0], 0.0)
        spread = spreads[:, :, None] * np.eye(len(T))
        return Innovation(T @ self.error, self.cross, spread, self.value_slopes @ T.T, 0.0)


def _times(stack: Array, matrix: Array) -> Array:
    """`stack @ matrix` in one call to BLAS."""
    layers, rows, columns = stack.shape
    product: Array = stack.reshape(layers * rows, columns).dot(matrix)
    return product.reshape(layers, rows, matrix.shape[1])


@lru_cache(maxsize=64)
def _identity_and_blunting(size: int) -> tuple[Array, Array]:
    return np.eye(size), 1 + SHARPEST * np.eye(size)


def _blunted_inverse(S: Array) -> Array:
    """Raises the diagonal of S in place. On so small a matrix, numpy's inv is mostly overhead."""
    if len(S) == 1 and (variance := S.item() * (1 + SHARPEST)):
        S[0, 0] = variance
        return np.array(1 / variance, ndmin=2)
    identity, blunting = _identity_and_blunting(len(S))
    S *= blunting
    inverse: Array
    _, _, inverse, singular = lapack.dgesv(S, identity)
    if singular:
        raise np.linalg.LinAlgError("the innovation's covariance is singular")
    return inverse


class ExtendedKalmanFilter:
    """K = P H' inv(S),  x += K e,  P -= K S K'."""

    def __init__(self, state: GaussianState) -> None:
        self.state = state

    def predict(self, motion: Expansion, Q: Array, first: int = 0) -> None:
        """The states from `first` on become the value of `motion`.

        Q is stacked as the state is: the whole noise first, and then each level's part of it.
        """
        state, motion = self.state, self._linearize(motion)
        rows = slice(first, first + len(motion.value))
        state.x[rows] = motion.value
        state.transform(rows, slice(first, first + motion.jacobian.shape[1]), motion.jacobian)
        moved = state.stack[:, rows, rows]
        moved += Q
        if isinstance(motion.rest, np.ndarray):
            moved[0] += motion.rest

    def innovation(
        self, readings: Array, expected: Expansion, R: Array, sources: Sequence[Hashable] = ()
    ) -> Innovation:
        """Compare readings with the state. R has their variances, and `sources` their links."""
        expected = self._linearize(expected)
        H, state = expected.jacobian, self.state
        cross = _times(state.stack, H.T)
        slopes = state.shifts.dot(H.T)
        return Innovation(readings - expected.value, cross, H @ cross, slopes, expected.rest)

    def update(self, innovation: Innovation, R: Array) -> None:
        """Apply the readings. R is their covariance, stacked as the state is."""
        state, cross = self.state, innovation.cross
        if isinstance(innovation.rest, np.ndarray):
            R = R.copy()
            R[0] += innovation.rest
        error = innovation.error
        if gamma := self._caution(innovation.spread[0], R[0]):
            R, error = R / (1 - gamma), error / (1 - gamma)
        S = innovation.spread + R
        inverse = _blunted_inverse(S[0])
        K = cross[0].dot(inverse)
        state.x += K.dot(error)
        if len(S) > 1:
            pull = inverse.dot(error)
            state.shifts += cross[1:] @ pull - (S[1:] @ pull + innovation.value_slopes).dot(K.T)

        # The Joseph form, expanded: P -= K u' + u K'. It holds for the derivatives of P as well.
        half = _times((0.5 * K) @ S - cross, K.T)
        half += 0.5 * state.stack
        np.add(half, half.swapaxes(1, 2), out=state.stack)

    def _linearize(self, function: Expansion) -> Expansion:
        return function

    def _caution(self, spread: Array, R: Array) -> float:
        """The share of the readings' information that moves the mean, but is kept out of P."""
        return 0.0

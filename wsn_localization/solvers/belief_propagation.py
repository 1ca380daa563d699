"""Nonparametric belief propagation over one snapshot (Ihler et al. 2005).

A belief is a set of weighted particles. The message along a link is a mixture of rings, centred on
a few kernels drawn from the sender's belief without what the receiver told it.
"""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import DEGREES_OF_FREEDOM, student_cost, student_weight
from wsn_localization.solvers.snapshot import Snapshot, lengths, overshoot

_KERNELS = 8
_PER_KERNEL = 10  # particles drawn around each peak of the last belief
_ON_RINGS = 48  # particles drawn from the messages
_MOST_ROUNDS = 12  # after the last member has had its first message
_CLIMBS = 3
_OUTSIDE = -50.0  # the log prior beyond the bounds


def propagate_beliefs(snapshot: Snapshot, rng: np.random.Generator) -> Array:
    """The mean of each member's belief."""
    beliefs = _Beliefs(snapshot, rng)
    while not beliefs.informed.all():
        beliefs.exchange()
    means = beliefs.means()
    for _ in range(_MOST_ROUNDS):
        beliefs.exchange()
        before, means = means, beliefs.means()
        if np.abs(means - before).max() ** 2 < np.median(snapshot.variances):
            break
    return means


class _Beliefs:
    """`kernels` and their variances `blur` have a row for each message."""

    def __init__(self, snapshot: Snapshot, rng: np.random.Generator) -> None:
        self.count, self.box, self.rng = snapshot.count, snapshot.box, rng
        receivers, senders = np.r_[snapshot.near, snapshot.far], np.r_[snapshot.far, snapshot.near]
        order = np.argsort(receivers, kind="stable")[: np.sum(receivers < self.count)]
        self.receivers, self.senders = receivers[order], senders[order]
        links = order % len(snapshot.near)
        self.radii = snapshot.radii[links, None]
        self.distances, self.rises = snapshot.distances[links, None], snapshot.rises[links, None]
        self.variances = snapshot.variances[links, None]
        self.from_peers = np.flatnonzero(self.senders < self.count)
        message_of = np.zeros(len(receivers), int)
        message_of[order] = np.arange(len(order))
        self.replies = message_of[(order[self.from_peers] + len(snapshot.near)) % len(receivers)]
        self.inbox = 1.0 * (self.receivers == np.arange(self.count)[:, None])

        nodes = snapshot.with_anchors(np.zeros(self.count, complex))
        self.kernels = np.tile(nodes[self.senders, None], _KERNELS)
        self.blur = np.zeros(self.kernels.shape)
        self.informed = np.zeros(self.count, bool)
        self.particles = np.zeros((self.count, _KERNELS), complex)
        self.log_weights = np.zeros(self.particles.shape)

    def exchange(self) -> None:
        """Draw new particles, weigh them by all messages over their density, and send anew."""
        sent = self.senders >= self.count
        sent[self.from_peers] = self.informed[self.senders[self.from_peers]]
        inbox = self.inbox * sent
        shares = _normalized(np.log(inbox + 1e-300) - np.log(self._variances().mean(axis=1)) / 2)
        on_rings = self._draw_on_rings(shares)
        seeds = np.take_along_axis(self.particles, self._draw(self.log_weights), axis=1)
        seeds = np.where(self.informed[:, None], seeds, on_rings[:, :_KERNELS])
        seeds[:, -2:] = on_rings[:, -2:]  # so that a peak which was missed can still be found
        peaks, axes, long, short = self._climb(seeds, inbox)

        noise = self.rng.normal(size=(2, _PER_KERNEL, *peaks.shape))
        around = peaks + axes * (long * noise[0] + 1j * short * noise[1])
        self.particles = np.hstack([on_rings, *around])
        local = (self.particles[..., None] - peaks[:, None]) / axes[:, None]
        squared = (local.real / long[:, None]) ** 2 + (local.imag / short[:, None]) ** 2
        density = _PER_KERNEL * (np.exp(-squared / 2) / (long * short)[:, None]).sum(axis=2)
        messages = self._messages()
        density += _ON_RINGS * shares @ (messages / self.radii)

        log_messages = np.log(messages + 1e-300) * sent[:, None]
        self.log_weights = inbox @ log_messages - np.log(density + 1e-300)
        self.log_weights += _OUTSIDE * (overshoot(self.particles, self.box) != 0)
        self.informed = inbox.any(axis=1)
        self._send(log_messages, short)

    def means(self) -> Array:
        return np.asarray((_normalized(self.log_weights) * self.particles).sum(axis=1))

    def _variances(self) -> Array:
        return np.asarray(self.variances + self.blur)

    def _messages(self) -> Array:
        """Each message's density along its rings' radius, at its receiver's particles."""
        gaps = self.particles[self.receivers, None, :] - self.kernels[..., None]
        errors = self.distances[..., None] - lengths(gaps, self.rises[..., None])
        variances = self._variances()[..., None]
        densities = np.exp(-student_cost(errors**2 / variances) / 2) / np.sqrt(variances)
        return np.asarray(0.375 * densities.mean(axis=1))

    def _draw_on_rings(self, shares: Array) -> Array:
        message = self.rng.permuted(self._draw(np.log(shares + 1e-300), _ON_RINGS), axis=1)
        kernel = self.rng.integers(_KERNELS, size=message.shape)
        noise = self.rng.standard_t(DEGREES_OF_FREEDOM, message.shape)
        radii = self.radii[message, 0] + noise * np.sqrt(self._variances()[message, kernel])
        turns = np.exp(2j * np.pi * self.rng.random(message.shape))
        return np.asarray(self.kernels[message, kernel] + radii * turns)

    def _climb(self, seeds: Array, inbox: Array) -> tuple[Array, Array, Array, Array]:
        """Moves seeds towards the peaks of the messages' product, where few draws would land.

        Gives them with the long axis of an ellipse around each, and its two sigmas.
        """
        variances = self._variances()[:, None]
        loose = 10 / ((self.inbox @ self.radii**2) / self.inbox.sum(axis=1, keepdims=True))
        for _ in range(_CLIMBS):
            gaps = seeds[self.receivers, :, None] - self.kernels[:, None]
            expected = lengths(gaps, self.rises[..., None])
            errors, slopes = self.distances[..., None] - expected, gaps / expected
            squared = errors**2 / variances
            weights = _normalized(-student_cost(squared) / 2) * student_weight(squared) / variances
            # The information is z -> mean z + skew conj(z), with the eigenvalues mean +- |skew|.
            mean = inbox @ (weights * np.abs(slopes) ** 2).sum(axis=2) / 2 + loose
            skew = inbox @ (weights * slopes**2).sum(axis=2) / 2
            pull = inbox @ (weights * errors * slopes).sum(axis=2)
            seeds = seeds + (mean * pull - skew * pull.conj()) / (mean**2 - np.abs(skew) ** 2)
        long, short = (1.5 / np.sqrt(mean + sign * np.abs(skew)) for sign in (-1, 1))
        return seeds, 1j * np.exp(0.5j * np.angle(skew)), long, short

    def _send(self, log_messages: Array, sharpness: Array) -> None:
        senders = self.senders[self.from_peers]
        drawn = self._draw(self.log_weights[senders] - log_messages[self.replies])
        kernels = self.particles[senders[:, None], drawn]
        # A kernel is as wide as the gap to its neighbours, so that separate peaks stay sharp.
        gaps = np.sort(np.abs(kernels[..., None] - kernels[:, None]), axis=2)[..., 2]
        self.kernels[self.from_peers] = kernels
        self.blur[self.from_peers] = (gaps**2 + sharpness.min(axis=1)[senders, None] ** 2) / 4

    def _draw(self, log_weights: Array, count: int = _KERNELS) -> Array:
        """Systematic resampling of each row."""
        marks = (np.arange(count) + self.rng.random((len(log_weights), 1))) / count
        ends = _normalized(log_weights).cumsum(axis=1)[:, None, :-1]
        return np.asarray((ends <= marks[..., None]).sum(axis=2))


def _normalized(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

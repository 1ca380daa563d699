"""What a filter remembers of each link, and how far it believes the readings on it."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.filters.state import GaussianState
from wsn_localization.models import noise
from wsn_localization.models.batch import Batch, Link

# Past the first count, links that have gone silent make room. Past the second, any do.
_USUAL_LINKS, _MOST_LINKS = 16, 48
_USUAL_FLEET_LINKS, _MOST_FLEET_LINKS = 64, 400
_SILENT_SECONDS = 3.0
_SMALLEST_VOTE = 3  # readings of an epoch, to outvote their reference
_LEAST_TRUST = 1e-9
_FAST_SHARE = 0.5  # of a link's variance
# How fast a link's unrest follows its readings, the link ages that it lasts, and its limits.
_UNREST_GAIN = 0.07
_UNREST_SPAN = 3.0
_LEAST_UNREST, _MOST_UNREST = -2.0, 5.0
# A link is wild while its slow error stands out by this much, and by this many times the usual.
_WILD_METRES, _WILD_RATIO = 0.25, 5.0


@dataclass(slots=True)
class _Memory:
    """`unrest` is the log of the link's variances over those of the median link."""

    heard: float
    good: float = 1.0  # the chance that its last reading took the direct path
    unrest: float = 0.0
    wild: bool = False

    def hear(self, score: float, reference: _Memory | None = None) -> float:
        """Take in a reading's error in standard deviations. Gives the chance that it is good."""
        squared = score * score
        surprise = noise.student_weight(squared) * squared / noise.MEAN_WEIGHTED_SQUARE - 1
        if reference is None:
            good, self.good, _ = noise.chances_good(score, self.good)
            self.unrest += _UNREST_GAIN * surprise
        else:
            good, self.good, reference.good = noise.chances_good(score, self.good, reference.good)
            share = 1 / (1 + math.exp(reference.unrest - self.unrest))
            self.unrest += _UNREST_GAIN * surprise * share
            reference.unrest += _UNREST_GAIN * surprise * (1 - share)
        return max(good, _LEAST_TRUST)


@dataclass(frozen=True)
class Verdict:
    """Each reading's least-squares `weight`, and the chance `trust` that it is good at all.

    `sound` is how far it speaks for the radio at large. `epochs` has the rows of each epoch, with
    the weight of their reference.
    """

    weight: Array
    trust: Array
    sound: Array
    epochs: list[tuple[list[int], float]]
    findings: list[Finding]

    def own(self, batch: Batch, by_path: Array) -> Array:
        """From `Links.variances`, the part of each reading's that no other shares."""
        own = batch.combine(by_path, sign=1)
        for rows, _ in self.epochs:
            own[rows] = by_path[rows]
        return own

    def covariance(self, batch: Batch, by_path: Array, spreads: Array) -> tuple[Array, Array]:
        """That of the readings, widened so that each one's gain shrinks to its trust.

        `spreads` has the variances of the predictions. Also gives the widened `own` variances.
        """
        count, own = len(spreads), self.own(batch, by_path).T
        own = own * (((spreads + own[0] / self.weight) / self.trust - spreads) / own[0])
        R = own[:, :, None] * np.eye(count)
        for rows, weight in self.epochs:
            reference = by_path[count + batch.pairs.index(rows[0])]
            R[np.ix_(range(len(R)), rows, rows)] += reference[:, None, None] / weight
        return R, own


def flickering(by_path: Array, batch: Batch, levels: Array) -> Array:
    """The `Links.variances` with multipath's fast part, which innovations hide at high rates."""
    widened = by_path.copy()
    widened[:, 0] *= 1 + _FAST_SHARE * levels[noise.LINK] / levels[batch.path_kinds]
    return widened


class Links:
    """Keeps a block ("link", tag, beacon) of two slow errors in the state for each link.

    A `fleet` has too many links for that, and keeps one error that stands for both.
    """

    def __init__(self, state: GaussianState, fleet: bool = False) -> None:
        self._state = state
        self._fleet = fleet
        self._links: dict[Link, _Memory] = {}  # stalest first
        self._ages: dict[str | None, float] = {}

    def __contains__(self, beacon: str) -> bool:
        return any(name == beacon for _, name in self._links)

    def grow_older(self, age: float, tag: str | None = None) -> None:
        """The links of one tag, or all."""
        self._ages[tag] = self._ages.get(tag, 0.0) + age

    def hear(self, batch: Batch, levels: Array) -> tuple[list[Link], list[Link]]:
        """Bring the slow errors up to now. Gives the links that are new, and those that left."""
        t, links = batch.readings[-1].t, self._links
        if links:
            self._relax(levels)
        self._ages = {}
        new = [link for link in batch.links if link not in links]
        for link in batch.links:
            links[link] = links.pop(link) if link in links else _Memory(t)
            links[link].heard = t
        for link in new:
            self._add(link, levels)
        usual, most = _USUAL_LINKS, _MOST_LINKS
        if self._fleet:
            usual, most = _USUAL_FLEET_LINKS, _MOST_FLEET_LINKS
        gone = []
        while len(links) > max(usual, len(batch.links)):
            stalest = next(iter(links))
            if len(links) <= most and abs(t - links[stalest].heard) < _SILENT_SECONDS:
                break
            del links[stalest]
            self._state.remove(("link", *stalest))
            gone.append(stalest)
        return new, gone

    def forget(self) -> list[Link]:
        """Drop every link, since its slow error was reckoned from a wrong pose."""
        gone, self._links = list(self._links), {}
        for link in gone:
            self._state.remove(("link", *link))
        return gone

    def variances(self, batch: Batch, levels: Array) -> Array:
        """Each path's white noise, followed by each level's part of it (paths, 1 + levels)."""
        factors = np.exp([self._links[link].unrest for link in batch.links])[batch.link]
        stack, kinds = np.zeros((len(factors), 1 + len(levels))), batch.path_kinds
        stack[:, 0] = stack[np.arange(len(factors)), 1 + kinds] = factors * levels[kinds]
        return stack

    def judge(self, batch: Batch, errors: Array, sigmas: Array) -> Verdict:
        """`errors` are the innovations, and `sigmas` what is expected of them."""
        x, blocks = self._state.x.tolist(), self._state.blocks
        ends = [(link, self._links[link], sum(x[blocks[("link", *link)]])) for link in batch.links]
        paths = [ends[link] for link in batch.link.tolist()]
        references = dict(zip(batch.pairs, paths[len(errors) :], strict=True))
        errors, sigmas, sound = errors.copy(), sigmas.copy(), np.ones(len(errors))
        epochs, findings = [], []
        for rows in batch.epochs():
            weight = 1.0
            if len(rows) >= _SMALLEST_VOTE:
                # What most of them are off by is the reference's error, and the rest their own.
                error = -statistics.median([0.0, *errors[rows].tolist()])
                errors[rows] += error
                sigmas[rows] /= math.sqrt(2)
                sigma, t = float(sigmas[rows].mean()), batch.readings[rows[0]].t
                (link, memory, slow), *_ = [references.pop(row) for row in rows]
                good = memory.hear(error / sigma)
                sound[rows] = 0.0 if memory.wild else good
                weight = good * noise.student_weight((error / sigma) ** 2)
                findings.append(Finding(t, link, error, sigma, error + slow))
            epochs.append((rows, weight))
        trust = []
        for row, (error, sigma) in enumerate(zip(errors.tolist(), sigmas.tolist(), strict=True)):
            t, (link, memory, slow), other = batch.readings[row].t, paths[row], references.get(row)
            trust.append(memory.hear(error / sigma, other[1] if other else None))
            findings.append(Finding(t, link, error, sigma, error + slow))
            if memory.wild or (other and other[1].wild):
                sound[row] = 0.0
            # A single pair counts against both its links. Only a bad one misfits every time.
            if other:
                findings.append(Finding(t, other[0], -error, sigma, other[2] - error))
        weights = noise.student_weight((errors / sigmas) ** 2)
        return Verdict(weights, np.array(trust), sound, epochs, findings)

    def _add(self, link: Link, levels: Array) -> None:
        if self._fleet:
            self._state.add(("link", *link), np.zeros(1), levels[None, noise.SLOW].sum(1)[None])
        else:
            block = self._state.add(("link", *link), np.zeros(2), np.zeros((2, 2)))
            self._state.relax(np.r_[block], np.zeros(2), np.r_[noise.SLOW], levels[noise.SLOW])

    def _relax(self, levels: Array) -> None:
        memories, since = self._links.values(), self._ages.get
        ages = [since(None, 0.0) + since(tag, 0.0) + since(name, 0.0) for tag, name in self._links]
        usual = statistics.median(each.unrest for each in memories)
        for each, age in zip(memories, ages, strict=True):
            unrest = (each.unrest - usual) * math.exp(-age / _UNREST_SPAN)
            each.unrest = min(max(unrest, _LEAST_UNREST), _MOST_UNREST)
        starts = [self._state.blocks[("link", *link)].start for link in self._links]
        errors, count = self._state.x[starts].tolist(), len(starts)
        middle, link = statistics.median(errors), float(levels[noise.LINK])
        wholes = errors if self._fleet else (errors + self._state.x[1:][starts]).tolist()
        centre = statistics.median(wholes)
        offs = [abs(whole - centre) for whole in wholes]
        tolerance = max(_WILD_METRES, _WILD_RATIO * statistics.median(offs))
        variances = []
        for each, error, off in zip(memories, errors, offs, strict=True):
            each.wild = off > tolerance
            # Blocked paths read long by any amount: the longer a link reads, the freer it is.
            freedom = off if each.wild else max(error - middle, 0.0)
            variances.append(link * math.exp(each.unrest) + freedom**2)
        indices, kinds, spans = np.array(starts), np.full(count, noise.LINK), np.array(ages)
        steady, lasting = np.array(variances), levels[noise.LASTING]
        if self._fleet:
            # It has the variance of both errors, and changes as fast as their sum.
            spans *= (steady + lasting / noise.LASTING_SPAN) / (steady + lasting)
            self._state.relax(indices, np.exp(-spans), kinds, steady + lasting)
            return
        self._state.relax(
            np.concatenate([indices, indices + 1]),
            np.exp(-np.concatenate([spans, spans / noise.LASTING_SPAN])),
            np.concatenate([kinds, kinds + 1]),
            np.concatenate([steady, np.full(count, lasting)]),
        )

"""The comparison of fixes in Jia et al. (2015), section 7: Gauss-Newton, Cayley-Menger and GWEM."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.claims import judge, text_row
from wsn_localization.evaluation.metrics import rms
from wsn_localization.solvers.dilution import directions, gdop
from wsn_localization.solvers.fixes import triples
from wsn_localization.solvers.fixes.gauss_newton import descend
from wsn_localization.solvers.fixes.paths import RANGE, Paths
from wsn_localization.solvers.fixes.small import gram

# The paper's 121 points, on the floor that its robot drives around.
POINTS = np.array([(x, y, 0.0) for x in np.linspace(-3, 3, 11) for y in np.linspace(0, 6, 11)])
_GUESS = np.array([[0.0], [3.0], [1.0]])  # where Gauss-Newton starts, and which side is meant
_row = partial(text_row, 32, 9)


def _gauss_newton(paths: Paths, guess: Array) -> Array:
    return descend(paths, guess)[0]


def _closed_form(paths: Paths, guess: Array) -> Array:
    chosen = np.tile(np.arange(3)[:, None, None], paths.count)
    return triples.trilaterate(paths, chosen, guess)[0][:, 0]


# Each bare solver, and whether it gets all beacons or a random three.
_SOLVERS: dict[str, tuple[Callable[[Paths, Array], Array], bool]] = {
    "Gauss-Newton, random three": (_gauss_newton, False),
    "Cayley-Menger, random three": (_closed_form, False),
    "Cayley-Menger, nearest three": (triples.cayley_menger, True),
    "Cayley-Menger, least GDOP": (triples.least_gdop, True),
    "GWEM": (triples.gdop_weighted, True),
    "Gauss-Newton, all": (_gauss_newton, True),
}
_ITERATED, _CLOSED, _, _BEST, _GWEM, _ = _SOLVERS


class Score(NamedTuple):
    """The `errors` (seeds, points) in m, and the CPU time of one fix."""

    errors: Array
    seconds: float


def compare(beacons: Array, noise: float, seeds: int) -> dict[str, Score]:
    """Every solver on the same ranges."""
    exact = np.linalg.norm(beacons[:, None] - POINTS, axis=2)
    everyone = np.tile(np.arange(len(beacons))[:, None], len(POINTS))
    errors: dict[str, list[Array]] = {name: [] for name in _SOLVERS}
    seconds = dict.fromkeys(_SOLVERS, 0.0)
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        ranges, three = rng.normal(exact, noise), rng.choice(_triangles(beacons), len(POINTS)).T
        for name, (solve, takes_all) in _SOLVERS.items():
            rows = everyone if takes_all else three
            lengths = np.take_along_axis(ranges, rows, axis=0)
            paths = Paths.of(beacons, None, rows, np.full(rows.shape, RANGE), lengths)
            started = time.process_time()
            found = solve(paths, np.tile(_GUESS, len(POINTS)))
            seconds[name] += time.process_time() - started
            errors[name].append(np.linalg.norm(found.T - POINTS, axis=1))
    fixes = seeds * len(POINTS)
    return {name: Score(np.array(errors[name]), seconds[name] / fixes) for name in _SOLVERS}


def report(beacons: Array, noise: float, seeds: int) -> Iterator[str]:
    """The table, and a verdict on each of the paper's claims."""
    scores = compare(beacons, noise, seeds)
    yield f"Jia et al. (2015), fixes: errors in m at {len(POINTS)} points over {seeds} seeds"
    yield ""
    yield _row("", ["mean", "median", "95%", "RMSE", "us a fix"])
    for name, (errors, seconds) in scores.items():
        figures = errors.mean(), *np.percentile(errors, [50, 95]), rms(errors.ravel())
        yield _row(name, [*(f"{each:.4f}" for each in figures), f"{1e6 * seconds:.1f}"])
    bound = noise * rms(gdop(gram(directions(POINTS, beacons, 3))))
    yield _row("Cramer-Rao bound", ["", "", "", f"{bound:.4f}"])
    yield ""
    yield "The paper's claims, by the difference in mean error on the same seeds"
    yield _verdict("Gauss-Newton beats Cayley-Menger", scores[_ITERATED], scores[_CLOSED])
    yield _verdict("GWEM beats a random three", scores[_GWEM], scores[_CLOSED])
    yield _verdict("GWEM beats the three of least GDOP", scores[_GWEM], scores[_BEST])
    yield _slower("Gauss-Newton", scores[_ITERATED], scores[_CLOSED], 420.1 / 0.68)
    yield _slower("GWEM", scores[_GWEM], scores[_BEST], 10.8 / 10.2)
    yield ""
    yield "Chosen here, where the paper is silent"
    yield f"  an 11 x 11 grid over the robot's square, with {noise} m of range noise"
    yield "  a random three are never in a line, which two of the ten triples are"
    yield "  GWEM's time is set against Cayley-Menger's with the three of least GDOP"
    yield "  Gauss-Newton starts 1 m above the middle of the floor; a seed's points are one batch"


def _triangles(beacons: Array) -> Array:
    sets = np.array(list(itertools.combinations(range(len(beacons)), 3)))
    first, second, third = beacons[sets.T]
    return np.asarray(sets[np.linalg.norm(np.cross(second - first, third - first), axis=1) > 1e-9])


def _verdict(claim: str, winner: Score, loser: Score) -> str:
    return f"  {claim}: {judge((winner.errors - loser.errors).mean(axis=1))}"


def _slower(name: str, slow: Score, closed: Score, published: float) -> str:
    ratio = slow.seconds / max(closed.seconds, 1e-12)
    return f"  {name} takes {ratio:.1f} times Cayley-Menger's time, in the paper {published:.1f}"

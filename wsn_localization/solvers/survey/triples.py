"""Three beacons from the ranges of a tag that stays in one plane (Jia et al. 2015, section 4).

Each place of the tag spans a tetrahedron of the same volume with the beacons. Its Cayley-Menger
determinant gives one row of A X = B, in six unknowns that hold the triangle's sides.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array

FEWEST_PLACES = 6
_TRIPLES_A_BEACON = 20
_NEIGHBOURS = 7
_LOST_RANK = 1e-9
_SIDES = ((0, 1), (0, 2), (1, 2))


class Triangle(NamedTuple):
    """The horizontal `sides` 12, 13 and 23, and each beacon's squared height over the tag.

    `variances` are those of these six numbers.
    """

    sides: Array
    squared_rises: Array
    variances: Array


def survey_triangle(ranges: Array, weighted: bool, level: bool = True) -> Triangle | None:
    """From ranges (places, 3). None if the places lie on one conic, or no triangle fits them.

    `weighted` propagates the ranges' noise into each row, by differential sensitivity analysis.
    `level` reads the sides as the paper does, for beacons at one height.
    """
    if len(ranges) < FEWEST_PLACES:
        return None
    unit = float(ranges.mean())
    d = ranges / unit
    A, B = _rows(d**2)
    X, _, _, singular = np.linalg.lstsq(A, B, rcond=None)
    if singular[-1] < _LOST_RANK * singular[0]:
        return None
    noise = _row_noise(d, X)
    weights = 1 / noise if weighted else np.ones(len(d))
    gains = np.linalg.pinv(A * weights[:, None]) * weights
    X = gains @ B
    sigma = np.sqrt(np.sum(((B - A @ X) / noise) ** 2) / max(len(d) - FEWEST_PLACES, 1))
    read = _read_level if level else _read_uneven
    with np.errstate(all="ignore"):
        values = read(X)
        slopes = np.array([read(X + step) - values for step in 1e-7 * np.eye(6)]).T / 1e-7
    if not np.isfinite(slopes).all():
        return None
    units = np.repeat([unit, unit**2], 3)
    variances = np.sum((slopes @ gains * noise * (sigma + 1e-9)) ** 2, axis=1) * units**2
    values = values * units
    return Triangle(values[:3], values[3:], variances)


def survey_triangles(table: Array, weighted: bool, level: bool) -> tuple[Array, Array]:
    """From ranges (places, beacons) with gaps: pairs, and each beacon's squared height or NaN.

    A pair's row is its two beacons, their distance and its variance.
    """
    sides: dict[tuple[int, int], list[tuple[float, float]]] = {}
    rises: dict[int, list[tuple[float, float]]] = {}
    for triple in _triples(np.isfinite(table)):
        ranges = table[:, triple]
        found = survey_triangle(ranges[np.isfinite(ranges).all(axis=1)], weighted, level)
        for k, (a, b) in enumerate(_SIDES if found else ()):
            assert found is not None
            sides.setdefault((triple[a], triple[b]), []).append(
                (found.sides[k], found.variances[k])
            )
            rises.setdefault(triple[k], []).append((found.squared_rises[k], found.variances[3 + k]))
    pairs = np.array([(*pair, *_consensus(own)) for pair, own in sides.items()]).reshape(-1, 4)
    heights = [_consensus(rises[k])[0] if k in rises else np.nan for k in range(table.shape[1])]
    return pairs, np.array(heights)


def _rows(squares: Array) -> tuple[Array, Array]:
    """Equation 3."""
    first, second, third = squares.T
    d21, d31, d32 = second - first, third - first, third - second
    A = np.column_stack([third, second, first, d32 * d21, -d31 * d21, -np.ones(len(first))])
    return A, d31 * d32


def _row_noise(d: Array, X: Array) -> Array:
    """The sigma of each row's B - A X for ranges of unit noise: equation 10."""
    slopes = []
    for step in np.eye(3):
        # A row is quadratic in the squares, so a central difference is exact.
        (A, B), (A_back, B_back) = _rows(d**2 + step), _rows(d**2 - step)
        slopes.append((B - B_back - (A - A_back) @ X) / 2)
    noise = np.linalg.norm(2 * d * np.transpose(slopes), axis=1)
    return np.asarray(np.maximum(noise, 1e-3 * noise.mean()))


def _read_level(X: Array) -> Array:
    """Equation 5, and the height from the tetrahedron's volume."""
    second, third = X[1] / X[3], X[2] / X[4]
    squares = np.array([second + third, X[0] + third, X[0] + second]) / 2
    area_16 = squares.sum() ** 2 - 2 * np.sum(squares**2)
    rise = (X[5] * squares[0] - squares.prod()) / (area_16 if area_16 > 0 else np.nan)
    return np.asarray(np.r_[np.sqrt(squares), rise, rise, rise])


def _read_uneven(X: Array) -> Array:
    """The same six unknowns also hold three sides and three different heights.

    With w the differences of the squared ranges from the first, a row says that the first square
    is (w - c)' inv(G) (w - c) / 4 plus its height squared. G is the triangle's Gram matrix.
    """
    cross, total = (X[4] - X[3] - 1) / 2, X[:3].sum()
    determinant = X[3] - cross**2
    G = np.array([[1.0, -cross], [-cross, X[3]]]) * total / (4 * determinant)
    c = 2 * G @ X[[1, 0]] / total
    first = (X[5] - c @ X[[1, 0]] / 2) / total
    squares = np.array([G[0, 0], G[1, 1], G[0, 0] + G[1, 1] - 2 * G[0, 1]])
    sides = np.sqrt(squares) if determinant > 0 else np.full(3, np.nan)
    return np.asarray(np.r_[sides, first, first + c - np.diag(G)])


def _triples(heard: Array) -> list[tuple[int, ...]]:
    """For each beacon, those triples with its usual company that are heard most often."""
    together = heard.T.astype(float) @ heard
    np.fill_diagonal(together, -1.0)
    chosen = set()
    for beacon, counts in enumerate(together):
        company = np.argsort(-counts, kind="stable")[:-1][:_NEIGHBOURS].tolist()
        triples = [tuple(sorted((beacon, *pair))) for pair in combinations(company, 2)]
        triples.sort(key=lambda triple: -int(heard[:, triple].all(axis=1).sum()))
        chosen.update(triples[:_TRIPLES_A_BEACON])
    return sorted(chosen)


def _consensus(estimates: list[tuple[float, float]]) -> tuple[float, float]:
    """The weighted median, which a triple with a blocked beacon cannot drag, and its variance."""
    values, variances = np.array(sorted(estimates)).T
    shares = np.cumsum(1 / np.sqrt(variances + 1e-30))
    middle = int(np.searchsorted(shares, shares[-1] / 2))
    return float(values[middle]), float(variances[middle])

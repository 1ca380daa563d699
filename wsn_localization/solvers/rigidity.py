"""Who can be localized, from who hears whom.

The members are put at random places, which behave as almost all places do, and the anchors at their
real ones. A member is free if some small motion of the network moves it and changes no reading.
It is unique if linear equations that every other solution must satisfy hold it still. The
strongest of these says that all solutions share their equilibrium stresses (Connelly 2005).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from wsn_localization.core.geometry import Array, Vector
from wsn_localization.solvers.rigidity_equations import ZERO_ENTRY, ZERO_SINGULAR_VALUE, Equations

UNIQUE, AMBIGUOUS, FREE = "unique", "ambiguous", "free"

# An anchor this close to the line or plane of others, in metres, rules out no mirror image.
_FLAT = 0.05
_STRESSES = 3

Pair = tuple[int, int]


def localizability(
    anchors: Mapping[str, Vector],
    members: Collection[str],
    links: Iterable[tuple[str, str]],
    bearings: Iterable[tuple[str, str]] = (),
    dimensions: int = 2,
) -> dict[str, str]:
    """Each member is "unique", "ambiguous" (finitely many places fit) or "free".

    `links` are ranges, in either direction. `bearings` are azimuths as (observer, target), in the
    frame of an observer whose yaw is unknown. Pairs with an unknown name are ignored. In the plane
    only an anchor's x and y count. "free" is exact and "unique" is proven, so a doubtful member is
    "ambiguous".
    """
    if dimensions not in (2, 3):
        raise ValueError(f"dimensions must be 2 or 3, not {dimensions}")
    names = [*sorted(anchors), *sorted(set(members).difference(anchors))]
    index = {name: k for k, name in enumerate(names)}

    def numbered(pairs: Iterable[tuple[str, str]]) -> set[Pair]:
        return {(index[a], index[b]) for a, b in pairs if a != b and a in index and b in index}

    fixed = np.array([anchors[name] for name in names[: len(anchors)]], float).reshape(-1, 3)
    network = _Network(fixed[:, :dimensions], len(names), numbered(links), numbered(bearings))
    network.trilaterate()
    free = network.free()
    while network.unknown() - free and network.prove_more():
        network.trilaterate()
    verdicts = dict.fromkeys(network.unknown(), AMBIGUOUS) | dict.fromkeys(free, FREE)
    return {name: verdicts.get(index[name], UNIQUE) for name in members}


class _Network:
    """Nodes are numbered with the anchors first. `known` grows as members are proven unique."""

    def __init__(self, anchors: Array, count: int, links: set[Pair], bearings: set[Pair]) -> None:
        self.anchors, self.dimensions = anchors, anchors.shape[1]
        self.random = np.random.default_rng(0)
        centred = anchors - anchors.mean(axis=0) if len(anchors) else anchors
        self.places = np.vstack(
            [
                centred / max(np.abs(centred).max(initial=0.0), 1.0),
                self.random.uniform(-1, 1, (count - len(anchors), self.dimensions)),
            ]
        )
        self.known = set(range(len(anchors)))
        self.oriented: set[int] = set()
        # One anchor right above another is in no direction from it.
        self.bearings = sorted((a, b) for a, b in bearings if self._span({a, b}, dimensions=2) == 2)
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        for a, b in links:
            self._link(a, b)
        self.offsets = [
            (a, b) for a, b in self.bearings if b in self.neighbours[a] and self.dimensions == 2
        ]
        self._link_what_one_observer_places()
        for member in self.unknown():
            self._drop_dependent_anchors(member)

    def unknown(self) -> set[int]:
        return set(range(len(self.places))) - self.known

    def trilaterate(self) -> None:
        """Settles those that known nodes fix one at a time: most members of most networks."""
        seen = defaultdict(set)
        for observer, target in self.bearings:
            seen[observer].add(target)
        while found := {
            member
            for member in self.unknown()
            if self._is_fixed(member, self.neighbours[member] & self.known, seen[member])
        }:
            self.known |= found

    def free(self) -> set[int]:
        members = sorted(self.unknown())
        if not members:
            return set()
        equations = Equations(len(self.places), self.dimensions)
        for a, b in self._open_links():
            equations.add(_unit(self.places[b] - self.places[a]), a, b)
        for observer, target in self.bearings:
            gap = (self.places[target] - self.places[observer])[:2]
            equations.add(_normal(gap), observer, target, turn=(0.0, -np.hypot(*gap)))
        return set(members) - equations.still(members, set())[0]

    def prove_more(self) -> bool:
        """Whether equations in the difference between two solutions fix another place or yaw."""
        members = sorted(self.unknown())
        equations = Equations(len(self.places), self.dimensions)
        for stress in self._stress_matrices(members):
            equations.add_for_each_axis(stress)
        for member in members:
            heard = sorted(self.neighbours[member] & self.known)
            for other in heard[1:]:
                equations.add(_unit(self.places[other] - self.places[heard[0]]), other, member)
        self._add_bearings(equations)
        placed, oriented = equations.still(members, self.oriented)
        self.known |= placed
        self.oriented |= oriented
        return bool(placed or oriented)

    def _add_bearings(self, equations: Equations) -> None:
        """A turn is a complex factor on the observer's frame, of any size, to keep this linear."""
        for observer, target in self.offsets:
            x, y = self.places[target] - self.places[observer]
            equations.add(np.array([1.0, 0.0]), observer, target, turn=(-x, y))
            equations.add(np.array([0.0, 1.0]), observer, target, turn=(-y, -x))
        pairs = set(self.bearings)
        for observer, target in self.bearings:
            if observer in self.oriented:
                equations.add(
                    _normal(self.places[target] - self.places[observer]), observer, target
                )
            elif observer in self.known and target in self.known:
                equations.tie_turns(observer, None)
            if observer < target and (target, observer) in pairs:
                equations.tie_turns(observer, target)

    def _stress_matrices(self, members: list[int]) -> list[Array]:
        """The members' rows of a few random stress matrices, over all nodes."""
        links = np.array(self._open_links(), int).reshape(-1, 2)
        incidence = np.zeros((len(links), len(self.places)))
        incidence[np.arange(len(links))[:, None], links] = (1.0, -1.0)
        rigidity = incidence[:, members, None] * (incidence @ self.places)[:, None, :]
        rigidity = rigidity.reshape(len(links), len(members) * self.dimensions)
        if not len(links):
            return []
        left, values, _ = np.linalg.svd(rigidity, full_matrices=False)
        left = left[:, values > ZERO_SINGULAR_VALUE]
        stresses = self.random.normal(size=(len(links), _STRESSES))
        stresses -= left @ (left.T @ stresses)
        stressed = np.abs(stresses).max(axis=1) > ZERO_SINGULAR_VALUE
        stresses[~stressed] = 0.0
        rows = self._held_firmly(members, np.abs(incidence[stressed]))
        return [(incidence[:, rows].T * stress) @ incidence for stress in stresses.T]

    def _held_firmly(self, members: list[int], ends: Array) -> list[int]:
        """Leaves out each group whose stressed links end on known nodes that are nearly flat."""
        touching = ends.T @ ends > 0
        count, groups = connected_components(touching[np.ix_(members, members)], directed=False)
        firm: list[int] = []
        for group in range(count):
            own = np.array(members)[groups == group]
            held_by = self.known.intersection(np.flatnonzero(touching[own].any(axis=0)).tolist())
            if self._span(held_by, self.dimensions) > self.dimensions:
                firm += own.tolist()
        return firm

    def _is_fixed(self, member: int, heard: set[int], seen: set[int]) -> bool:
        # A member's anchors are independent, since the others were dropped.
        if len(heard) > self.dimensions:
            return True
        seen = seen & self.known
        if self.dimensions == 3 or len(seen) < 2:
            return False
        targets = self.places[sorted(seen)] @ (1, 1j)
        if len(seen) > 2 and self._has_three_apart(seen):
            return True
        if len(heard) < 2:
            return False
        here, a, b = self.places[[member, *heard]] @ (1, 1j)
        mirror = a + (b - a) * np.conj((here - a) / (b - a))
        turns = (targets - here) / (targets - mirror)
        return self._span(seen, 2) > 1 and np.abs(np.angle(turns / turns[0])).max() > ZERO_ENTRY

    def _has_three_apart(self, nodes: set[int]) -> bool:
        apart: list[int] = []
        for node in sorted(nodes):
            if all(self._span({node, other}, 2) == 2 for other in apart):
                apart.append(node)
            if len(apart) == 3:
                return True
        return False

    def _span(self, nodes: set[int], dimensions: int) -> int:
        """How many of the nodes are affinely independent, or more if members are among them."""
        anchors = sorted(node for node in nodes if node < len(self.anchors))
        return len(_independent(self.anchors[anchors, :dimensions])) + len(nodes) - len(anchors)

    def _link(self, a: int, b: int) -> None:
        self.neighbours[a].add(b)
        self.neighbours[b].add(a)

    def _link_what_one_observer_places(self) -> None:
        """A range and a bearing to each of two targets give the distance between them."""
        placed = defaultdict(list)
        for observer, target in self.offsets:
            placed[observer].append(target)
        for targets in placed.values():
            for a, b in combinations(targets, 2):
                self._link(a, b)

    def _drop_dependent_anchors(self, member: int) -> None:
        heard = sorted(self.neighbours[member] & self.known)
        self.neighbours[member] -= set(heard)
        self.neighbours[member] |= {heard[k] for k in _independent(self.anchors[heard])}

    def _open_links(self) -> list[Pair]:
        return [
            (member, other)
            for member in sorted(self.unknown())
            for other in sorted(self.neighbours[member])
            if other in self.known or other < member
        ]


def _independent(points: Array) -> list[int]:
    """The points that span what all of them span, the widest apart first."""
    if len(points) < 2:
        return list(range(len(points)))
    chosen = [int(np.argmax(np.linalg.norm(points - points[0], axis=1)))]
    rest = points - points[chosen[0]]
    while (lengths := np.linalg.norm(rest, axis=1)).max() > _FLAT:
        chosen.append(int(np.argmax(lengths)))
        axis = _unit(rest[chosen[-1]])
        rest = rest - np.outer(rest @ axis, axis)
    return chosen


def _unit(vector: Array) -> Array:
    return np.asarray(vector / np.sqrt(vector @ vector))


def _normal(gap: Array) -> Array:
    return _unit(np.array([-gap[1], gap[0]]))

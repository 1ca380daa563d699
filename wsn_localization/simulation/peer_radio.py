"""The ranges that members measure to each other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range
from wsn_localization.simulation.members import Locate, Member, poll_times, tags_of_others
from wsn_localization.simulation.radio import Channel, in_turn
from wsn_localization.simulation.sensor_specs import RadioSpec
from wsn_localization.simulation.site import Wall


def range_to_peers(
    members: Sequence[Member], spec: RadioSpec, walls: Sequence[Wall], rng: np.random.Generator
) -> list[Range]:
    """Every tag polls the tags of the other members. A link has one slow error for both ways."""
    if sum(bool(member.tags) for member in members) < 2:
        return []
    polls = [
        (member, tag, poll_times(spec.rate, member.end, phase=rng.random()))
        for member in members
        for tag in member.tags
    ]
    return PeerRadio(members, spec, walls, rng).measure(polls)


class PeerRadio:
    """The links among the members' tags, which can be polled piece by piece."""

    def __init__(
        self,
        members: Sequence[Member],
        spec: RadioSpec,
        walls: Sequence[Wall],
        rng: np.random.Generator,
    ) -> None:
        self._members, self._spec, self._channel = members, spec, Channel(spec, walls, rng)
        self._names = [tag for member in members for tag in member.tags]
        self._numbers = {tag: number for number, tag in enumerate(self._names)}
        self._turns = dict.fromkeys(self._names, 0)

    def measure(self, polls: Sequence[tuple[Member, str, Array]]) -> list[Range]:
        """Each of `polls` is a member, one of its tags, and the times at which that one asks."""
        names, numbers, paths = self._names, self._numbers, []
        for member, tag, t in polls:
            others = tags_of_others(self._members, member)
            targets = {numbers[other]: at for other, at in others.items()}
            turns = self._turns[tag] + np.arange(len(t))
            self._turns[tag] += len(t)
            paths += _paths(self._spec, t, turns, numbers[tag], member.tags[tag], targets)
        t, observers, ends, here, there = map(np.concatenate, zip(*paths, strict=True))
        order = np.argsort(t, kind="stable")
        t, observers, ends = t[order], observers[order], ends[order]
        links = np.minimum(observers, ends) * len(names) + np.maximum(observers, ends)
        lengths, heard = self._channel.send(t, links, here[order], there[order])
        columns = (each[heard].tolist() for each in (t, observers, ends, lengths))
        return [
            Range(time, names[observer], names[target], distance)
            for time, observer, target, distance in zip(*columns, strict=True)
        ]


def _paths(
    spec: RadioSpec,
    t: Array,
    turns: Array,
    observer: int,
    locate: Locate,
    targets: dict[int, Locate],
) -> list[tuple[Array, ...]]:
    """For each target, the paths that one tag asks for: times, both ends' numbers and places."""
    here = locate(t)
    # The distance to one who is away is NaN, which is in nobody's reach.
    reached = [np.linalg.norm(at(t) - here, axis=1) <= spec.reach for at in targets.values()]
    asked = np.column_stack(reached)
    if spec.mode == "sequential":
        asked = in_turn(asked, turns)
    paths: list[tuple[Array, ...]] = []
    for polls, (target, at) in zip(asked.T, targets.items(), strict=True):
        ends = (np.full(polls.sum(), number) for number in (observer, target))
        paths.append((t[polls], *ends, here[polls], at(t[polls])))
    return paths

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
    names = [tag for member in members for tag in member.tags]
    numbers = {tag: number for number, tag in enumerate(names)}
    polls = []
    for member in members:
        targets = {numbers[tag]: at for tag, at in tags_of_others(members, member).items()}
        for tag, locate in member.tags.items():
            t = poll_times(spec.rate, member.end, phase=rng.random())
            polls += _paths(spec, t, numbers[tag], locate, targets)
    t, observers, ends, here, there = map(np.concatenate, zip(*polls, strict=True))
    order = np.argsort(t, kind="stable")
    t, observers, ends = t[order], observers[order], ends[order]
    links = np.minimum(observers, ends) * len(names) + np.maximum(observers, ends)
    lengths, heard = Channel(spec, walls, rng).send(t, links, here[order], there[order])
    columns = (each[heard].tolist() for each in (t, observers, ends, lengths))
    return [
        Range(time, names[observer], names[target], distance)
        for time, observer, target, distance in zip(*columns, strict=True)
    ]


def _paths(
    spec: RadioSpec, t: Array, observer: int, locate: Locate, targets: dict[int, Locate]
) -> list[tuple[Array, ...]]:
    """For each target, the paths that one tag asks for: times, both ends' numbers and places."""
    here = locate(t)
    # The distance to one who is away is NaN, which is in nobody's reach.
    reached = [np.linalg.norm(at(t) - here, axis=1) <= spec.reach for at in targets.values()]
    asked = np.column_stack(reached)
    if spec.mode == "sequential":
        asked = in_turn(asked, np.arange(len(t)))
    paths: list[tuple[Array, ...]] = []
    for polls, (target, at) in zip(asked.T, targets.items(), strict=True):
        ends = (np.full(polls.sum(), number) for number in (observer, target))
        paths.append((t[polls], *ends, here[polls], at(t[polls])))
    return paths

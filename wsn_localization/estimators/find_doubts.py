"""Warnings of readings that no fixed node explains."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.estimators.unit_check import doubts_from
from wsn_localization.models.looks import Kind
from wsn_localization.solvers.node_posterior import Posterior

_LATELY, _FEWEST_LATELY = 0.15, 8  # the share of a node's looks, and their least number
_ASTRAY = 0.5  # the share of those that are outliers
_OUTLIER = 3.0  # its variance beyond the usual


def unit_doubts(found: Posterior) -> list[str]:
    """Each range is set against the one a quarter of the drive before it."""
    changes, chords = [np.empty(0)], [np.empty(0)]
    for misfit in found.misfits.get(Kind.RANGE, {}).values():
        looks = misfit.looks
        earlier = np.roll(np.arange(len(looks.t)), math.ceil(len(looks.t) / 4))
        changes.append(np.abs(looks.values - looks.values[earlier]))
        chords.append(np.linalg.norm(looks.at - looks.at[earlier], axis=1))
    return doubts_from(np.concatenate(changes), np.concatenate(chords))


def moved_doubts(found: Posterior) -> list[str]:
    """Names the nodes whose place fits their earlier looks, and not their latest."""
    moved = set()
    for kind, misfits in found.misfits.items():
        for node, misfit in misfits.items():
            outlying = found.errors[kind].weigh(misfit)[1]
            count = max(round(_LATELY * len(outlying)), _FEWEST_LATELY)
            if np.mean(outlying[-count:] > _OUTLIER) >= _ASTRAY:
                moved.add(node)
    advice = "if it or the robot's frame has moved, find it anew"
    return [f"the latest readings of {node!r} do not fit; {advice}" for node in sorted(moved)]

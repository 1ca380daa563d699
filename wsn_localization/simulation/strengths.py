"""Signal strengths by the log-distance model, as BLE and Wi-Fi radios report them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Rssi
from wsn_localization.models.path_loss import STRONGEST, predict_strength
from wsn_localization.simulation.members import Locate, Member, beacon_places, tags_of_others
from wsn_localization.simulation.radio import crosses
from wsn_localization.simulation.scattering import Ring
from wsn_localization.simulation.sensor_specs import RssiSpec
from wsn_localization.simulation.site import BeaconSpec, Wall

_WAVES = 128
_PATHS_AT_ONCE = 4096  # bounds the table of each wave's phase on each path


class Shadow:
    """A random field of unit variance over the places of a link's two ends.

    It is a sum of plane waves. Their wave vectors follow a Cauchy law, whose Fourier transform is
    the correlation exp(-moved / `distance`) of Gudmundson's model.
    """

    def __init__(self, distance: float, rng: np.random.Generator) -> None:
        vectors = rng.standard_normal((2, 3, _WAVES)) / np.abs(rng.standard_normal((2, 1, _WAVES)))
        self._vectors = vectors.reshape(6, _WAVES) / distance
        self._phases = rng.uniform(0, math.tau, _WAVES)

    def at(self, one_end: Array, other_end: Array) -> Array:
        parts = np.array_split(np.hstack([one_end, other_end]), len(one_end) // _PATHS_AT_ONCE + 1)
        sums = [np.cos(part @ self._vectors + self._phases).sum(axis=1) for part in parts]
        return np.concatenate(sums) * math.sqrt(2 / _WAVES)


class Air:
    """What every radio of a site hears. `gains` are the tags', and `seeds` draw the shadows.

    A beacon casts one shadow for all tags, and a link has the same one in both directions.
    """

    def __init__(
        self,
        spec: RssiSpec,
        beacons: Sequence[BeaconSpec],
        gains: Mapping[str, float],
        walls: Sequence[Wall],
        seeds: Sequence[int],
        rings: Mapping[str, Ring] | None = None,
    ) -> None:
        self._rings = rings or {}
        self._spec, self._walls, self._seeds = spec, walls, seeds
        self._gains = {each.id: each.gain for each in beacons} | dict(gains)
        self._powers = {each.id: each.power for each in beacons if each.power is not None}
        self._beacons = {each.id for each in beacons}
        self._shadows: dict[tuple[str, ...], Shadow] = {}

    def measure(
        self, t: Array, member: Member, members: Sequence[Member], rng: np.random.Generator
    ) -> list[Rssi]:
        """What this member's tags hear at the times `t`, and what the beacons hear of them."""
        spec, beacons = self._spec, beacon_places(member.beacons)
        senders: dict[str, Locate] = {}
        if spec.measured_by != "beacons":
            senders |= {} if spec.of == "members" else beacons
            senders |= {} if spec.of == "beacons" else tags_of_others(members, member)
        listeners = {} if spec.measured_by == "members" else beacons
        readings = []
        for tag, locate in member.tags.items():
            here = locate(t)
            for sender, at in senders.items():
                readings += self._hear(t, tag, here, sender, at(t), rng)
            for listener, at in listeners.items():
                readings += self._hear(t, listener, at(t), tag, here, rng)
        return readings

    def _hear(
        self,
        t: Array,
        observer: str,
        here: Array,
        target: str,
        there: Array,
        rng: np.random.Generator,
    ) -> list[Rssi]:
        spec = self._spec
        near = np.linalg.norm(there - here, axis=1) <= spec.reach  # NaN while either is away
        if not near.any():
            return []
        t, here, there = t[near], here[near], there[near]
        power = self._powers.get(target, spec.power) + self._gains.get(observer, 0.0)
        start = self._rings[target].images(here) if target in self._rings else there
        end = self._rings[observer].images(there) if observer in self._rings else here
        strengths = np.array(predict_strength([*end.T], [*start.T], power, spec.exponent).value)
        for wall in self._walls:
            strengths -= wall.attenuation * crosses(here[:, :2], there[:, :2], wall)
        strengths += spec.shadowing * self._shadow({observer: here, target: there})
        strengths += spec.fading * rng.standard_normal(len(t))
        heard = (strengths >= spec.sensitivity) & (rng.random(len(t)) >= spec.loss)
        if spec.step:
            strengths = spec.step * np.round(strengths / spec.step)
        strengths = np.minimum(strengths, min(STRONGEST, -spec.step))  # the receiver saturates
        readings = zip(t[heard].tolist(), strengths[heard].tolist(), strict=True)
        return [Rssi(time, observer, target, strength) for time, strength in readings]

    def _shadow(self, ends: dict[str, Array]) -> Array:
        first, second = sorted(ends, key=lambda name: (name not in self._beacons, name))
        link = (first,) if first in self._beacons else (first, second)
        if link not in self._shadows:
            # Drawn from the ids, so that another radio in the scenario changes no shadow.
            rng = np.random.default_rng([*self._seeds, *"\n".join(link).encode()])
            self._shadows[link] = Shadow(self._spec.shadowing_distance, rng)
        return self._shadows[link].at(ends[first], ends[second])

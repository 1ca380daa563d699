"""What an estimator tells its user: counts, warnings and learnt values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence

from wsn_localization.core.estimates import Health
from wsn_localization.core.geometry import Array
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import DRIFT_NAMES

_MOST_WARNINGS = 200


class Notes:
    """Shared by every checkpoint of an estimator, so that a rollback repeats no warning."""

    def __init__(self) -> None:
        self.used = 0
        self.dropped: Counter[str] = Counter()
        self.warnings: dict[Hashable, str] = {}
        # Each beacon's times and innovations, where a replay asks for them.
        self.residuals: defaultdict[str, list[tuple[float, float]]] | None = None

    def __deepcopy__(self, memo: object) -> Notes:
        return self

    def warn(self, text: str, topic: Hashable = None) -> None:
        """Say it once, or once for its topic if the text may vary."""
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings.setdefault(topic or text, text)

    def record(self, readings: Sequence[Heard], errors: Sequence[float]) -> None:
        if self.residuals is not None:
            for reading, error in zip(readings, errors, strict=True):
                self.residuals[reading.beacon].append((reading.t, error))

    def health(self, state: str, set_aside: list[str], learnt: dict[str, float]) -> Health:
        warnings = list(self.warnings.values())
        return Health(state, self.used, self.dropped.copy(), warnings, set_aside, learnt)


def describe(
    drift: Array | None,
    radio: Array,
    levers: Mapping[str, Array],
    levels: Array,
    kinds: Collection[int] = (noise.WHITE,),
) -> dict[str, float]:
    """Learnt values by name, each as what the sensor reads for a true value. Noise is a sigma.

    Without odometry there is no `drift`. `kinds` has the white noise level of each kind heard.
    """
    values = {"range_scale": radio[0], "range_offset": radio[1]}
    names = [*noise.LEVEL_NAMES, *cues.LEVEL_NAMES][: len(levels)]
    if drift is None:
        names[noise.MOTION] = noise.COASTING_NAMES
    else:
        scale, gain, bias, curve, lag = drift
        errors = 1 / (1 + scale), 1 / (1 + gain), -bias / (1 + gain), -curve / (1 + gain), lag
        values.update(zip(DRIFT_NAMES, errors, strict=True))
    values.update(zip(names, levels**0.5, strict=True))
    if noise.ARRIVAL not in kinds:
        del values["arrival_noise"]
    elif noise.WHITE not in kinds:
        del values["range_noise"], values["range_offset"]
    if noise.BEARING not in kinds:
        del values["bearing_noise"]
    for family in set(range(cues.AZIMUTH, len(levels), 2)).difference(kinds):
        del values[names[family]], values[names[family + 1]]
    if kinds and min(kinds) >= cues.AZIMUTH:
        for name in ("range_scale", "range_offset", *names[noise.RANGING]):
            del values[name]
    for tag, lever in levers.items():
        suffix = f" of {tag}" if len(levers) > 1 else ""
        values.update(zip((f"lever_arm_{axis}{suffix}" for axis in "xyz"), lever, strict=True))
    return {name: float(value) + 0.0 for name, value in values.items()}

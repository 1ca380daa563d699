"""Plays one robot's measurements to an online estimator, and collects what it says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress, Residuals, Trajectory
from wsn_localization.core.geometry import Array
from wsn_localization.core.limits import MOST_RECORDS
from wsn_localization.core.measurements import Measurement, Odometry
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.tracker import Tracker

_ROW_INTERVAL = 0.05
_LONGEST_FILLED_GAP = 3600.0


def row_times(measurements: Sequence[Measurement]) -> Array:
    """The odometry's stamps, as a node publishes at, thinned or filled to about 20 a second."""
    if not measurements:
        return np.zeros(0)
    times = [measurements[0].t]
    stamps = [each.t for each in measurements if isinstance(each, Odometry)]
    spans = np.minimum(np.diff([times[0], *stamps, measurements[-1].t]), _LONGEST_FILLED_GAP)
    if spans.sum() > MOST_RECORDS * _ROW_INTERVAL:
        raise EstimationError(
            f"the run lasts {spans.sum():.0f} s, and the limit is "
            f"{MOST_RECORDS * _ROW_INTERVAL:.0f} s; are its times in seconds?"
        )
    for stamp in (*stamps, measurements[-1].t):
        last = times[-1]
        if stamp - last >= 0.8 * _ROW_INTERVAL:
            fillers = int(min(stamp - last, _LONGEST_FILLED_GAP) / _ROW_INTERVAL - 0.5)
            # Rounded as files are, so that on any clock a row falls on the same side of a reading.
            times += [round(last + _ROW_INTERVAL * (k + 1), 6) for k in range(fillers)]
            times.append(stamp)
    if times[-1] < measurements[-1].t:
        times.append(measurements[-1].t)
    return np.array(times)


def replay(
    estimator: Tracker | Calibrator, measurements: Sequence[Measurement], progress: Progress
) -> tuple[Trajectory, dict[str, Residuals]]:
    """`measurements` are in time order. No row sees one that is later than itself."""
    residuals = estimator.notes.residuals = defaultdict(list)
    estimates, given = [], 0
    for row, t in enumerate(row_times(measurements).tolist()):
        while given < len(measurements) and measurements[given].t <= t:
            estimator.add(measurements[given])
            given += 1
        if estimate := estimator.estimate(t):
            estimates.append(estimate)
        if row % 256 == 0:
            progress(given / len(measurements))
    progress(1.0)
    by_beacon = {name: Residuals(*np.array(rows).T) for name, rows in residuals.items()}
    return Trajectory.of(estimates), by_beacon

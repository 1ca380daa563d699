"""What the tests of the models share."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from wsn_localization.models.odometry import drive

repeatable = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def vectors(*reaches):
    return st.tuples(*(st.floats(-reach, reach) for reach in reaches)).map(np.array)


steps = st.builds(drive, st.floats(-2, 2), st.floats(-1, 1), st.floats(-2, 2), st.floats(0.01, 0.5))


def numerical_jacobian(function, point, nudge=1e-6):
    point = np.array(point, dtype=float)
    columns = [
        np.subtract(function(point + shift), function(point - shift)) / (2 * nudge)
        for shift in nudge * np.eye(len(point))
    ]
    return np.array(columns).T

"""The errors that a user can cause. Each message is one line that names the place and the cause."""


class WsnError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(WsnError):
    """A file or message cannot be read, or a result cannot be written."""


class SettingError(WsnError):
    """A setting is unknown, or its value is not allowed."""


class EstimationError(WsnError):
    """The input is well formed, but too little to do the job."""

"""The errors a user can cause. Each message names the cause and the cure."""

# The exit codes of commands and nodes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


class MpsfError(Exception):
    """The base of all of them. The command line prints it and exits with BAD_INPUT."""


class InputError(MpsfError, ValueError):
    """An argument has the wrong shape or value."""


class ParameterError(InputError):
    """A parameter, or a file of parameters, is unusable."""


class LogError(InputError):
    """A log cannot be read or written, or does not hold what is needed."""


class NoSafeSetError(InputError):
    """The margins leave no state from which the limits can be kept.

    Attributes:
        widening: by how much the range of each named limit is too narrow.
    """

    def __init__(self, message: str, widening: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.widening = widening or {}


class SolverBuildError(MpsfError):
    """The acados solver could not be generated or compiled."""

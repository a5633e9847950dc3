"""Parameters of the metrics logger."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoggerParameters:
    pass

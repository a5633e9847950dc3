"""Parameters of the metrics logger."""

from dataclasses import dataclass

from mpsf_ros.params.schema import setting


@dataclass(frozen=True)
class LoggerParameters:
    folder: str = setting(
        "",
        "The run folder to write, which must be new or empty. "
        "Empty: a folder in `runs/`, named by the time.",
        unit="path",
    )
    simulated: bool = setting(
        False, "Set by the launch files and `mpsf sim`: marks a run, and models identified from it."
    )

"""Parameters of the controller, its reference and the preview of its proposals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ControllerParameters:
    pass


@dataclass(frozen=True)
class ReferenceParameters:
    pass


@dataclass(frozen=True)
class PreviewParameters:
    pass

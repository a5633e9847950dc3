"""What the filter decides while the drone flies as it did in the log."""

from collections.abc import Iterable, Iterator

from mpsf_ros.flight.records import Tick, TickInputs
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters


def open_loop_ticks(inputs: Iterable[TickInputs], parameters: Parameters) -> Iterator[Tick]:
    return filter(None, map(FilterLoop(parameters).step, inputs))

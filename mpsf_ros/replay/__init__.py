"""A log through the filter: in open or closed loop, recorded as a run."""

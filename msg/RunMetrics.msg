# The metrics of the run so far, over the ticks on which the filter was engaged.

std_msgs/Header header

uint32 ticks
uint32 missed_ticks           # status messages that never reached the logger
float64 input_rate_norm       # m/s
float64 correction_magnitude  # m
float64 max_correction        # m
uint32 corrections
uint32 violations

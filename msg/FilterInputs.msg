# Everything that one tick was computed from, so that a recorded run can be decided again.
# Times are in seconds on the filter's clock. A time of NaN means that there was no such input.

bool late    # the tick missed its deadline
uint8 phase  # a constant of BridgeStatus

float64 pose_time      # when the newest accepted pose was measured
float64[4] pose        # x, y, z in m; yaw in rad
float64 setpoint_time  # when the newest proposal arrived
float64[4] setpoint
float64 applied_time   # when the newest applied setpoint arrived
float64[4] applied
float64 preview_time   # when the newest preview arrived
float64[] preview      # x, y, z of each previewed setpoint in turn

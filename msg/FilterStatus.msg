# One tick of the filter. Positions are absolute, in metres, in the world frame; yaw is in radians.

uint8 PASSED=0
uint8 CORRECTED=1
uint8 BACKUP=2
uint8 RECOVERY=3

uint8 FOLLOW=0
uint8 COAST=1
uint8 HOLD=2
uint8 LAND=3

std_msgs/Header header

float64 t        # s, the tick's time on the filter's clock
uint32 sequence  # counts ticks, so that a listener can tell when it missed one
bool engaged     # the certified setpoint is meant to steer the drone; false on the ground

# The estimate at the tick's time.
float64 x
float64 y
float64 z
float64 vx
float64 vy
float64 vz

float64 proposed_x
float64 proposed_y
float64 proposed_z
float64 proposed_yaw
float64 certified_x
float64 certified_y
float64 certified_z
float64 certified_yaw

uint8 outcome        # PASSED, CORRECTED, BACKUP or RECOVERY
uint8 action         # the fail-safe in force: FOLLOW (none), COAST, HOLD or LAND
string cause         # what is wrong, in words; empty when nothing is
float64 correction   # m, from the clipped proposal to the certified setpoint
bool violation       # the estimate is beyond a limit
float64 error_ratio  # model error over what the margins assume; above 1 the promise is void
float64 solve_time   # s, to compute this tick

float64[] next_state  # the model's state predicted for the next tick
FilterInputs inputs

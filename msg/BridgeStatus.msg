# The bridge's flight phase. Published at 25 Hz, and on each change.

uint8 NO_BRIDGE=0  # never published: in FilterStatus, it says that no bridge has been heard
uint8 PREFLIGHT=1
uint8 GROUND=2
uint8 TAKEOFF=3
uint8 FLYING=4
uint8 HOLDING=5
uint8 LANDING=6
uint8 STOPPED=7

std_msgs/Header header

uint8 phase
string cause     # why the bridge is in this phase
float64 battery  # V; NaN if unknown

# What the controller expects to propose on the ticks after its current setpoint.
# It only shapes the cost: a wrong preview costs smoothness, never safety.

std_msgs/Header header

geometry_msgs/Point[] positions  # m, world frame, absolute; one per tick

# A PID controller on a square of waypoints, one of them outside the room.
/**:
  ros__parameters:
    format: 1
    controller:
      type: pid
      gains: [0.8, 0.1, 0.1]  # proportional, integral, derivative
    reference:
      type: waypoints
      waypoints: [0.5, 0.0, 1.0,  0.0, 1.1, 1.3,  -0.5, 0.0, 1.0,  0.0, -0.5, 0.7]
      period: 16.0

# An LQR, designed at start-up on the drone's model, on a tilted circle that leaves the room.
/**:
  ros__parameters:
    format: 1
    controller:
      type: lqr
      weights: [1.0, 0.1, 2.0]  # position error, velocity error, offset
    reference:
      type: circle
      amplitude: [0.9, 0.9, 0.4]
      period: 16.0

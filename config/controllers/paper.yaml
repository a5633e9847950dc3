# The paper's experiment: a soft gain on a sine along x that grows to twice the room's size.
/**:
  ros__parameters:
    format: 1
    controller:
      type: pid
      gains: [0.2, 0.0, 0.005]
    reference:
      type: sine
      amplitude: [1.5, 0.0, 0.0]
      period: 9.98  # two periods from the first to the last of 500 ticks
      ramp: 4.0

# Sweeps through the speed range in the middle of the room: the flight for `mpsf identify`.
/**:
  ros__parameters:
    format: 1
    controller:
      type: identification

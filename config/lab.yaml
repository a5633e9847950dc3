/**:
  ros__parameters:
    format: 1
    limits:
      position_min: [-0.75, -0.75, 0.25]
      position_max: [0.75, 0.75, 1.75]

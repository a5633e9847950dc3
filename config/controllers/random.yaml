# Random offsets of up to twice the limit, to try the filter out.
/**:
  ros__parameters:
    format: 1
    controller:
      type: random
      seed: 0

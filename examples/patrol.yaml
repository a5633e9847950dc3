/**:
  ros__parameters:
    controller:
      type: custom
      entry: "patrol:Patrol"
      path: "."

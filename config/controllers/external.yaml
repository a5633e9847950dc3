# No controller node is started: a node of your own publishes `setpoint`.
/**:
  ros__parameters:
    format: 1
    controller:
      type: external

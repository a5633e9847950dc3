# The Crazyflie experiment of Pizarro Bejarano, Brunke and Schoellig, "Multi-Step Model Predictive
# Safety Filters". Only x is filtered; y and z are held. The model fits their drone, not yours.
/**:
  ros__parameters:
    format: 1

    model:
      source: paper

    limits:
      position_min: [-0.75, -0.75, 0.25]  # m
      position_max: [0.75, 0.75, 1.75]
      velocity: [0.5, 0.5, 0.5]           # m/s
      offset: [0.25, 0.25, 0.25]          # m

    filter:
      horizon: 10

    cost:
      steps: 10
      rate_steps: 0
      decay: 0.85
      smoothing: 0.0

    # The paper prints an error ball (error_radius: 0.0449), for which no safe set exists: it moves
    # the drone 4.5 cm a step, and braking gives 2 cm. This box keeps that bound for the velocity.
    margins:
      kind: worst_case
      error_box: [0.006, 0.0449]          # m, m/s
      least_position: 0.0

    # A soft gain on a sine that grows to twice the room's size.
    controller:
      type: pid
      gains: [0.2, 0.0, 0.005]
    reference:
      type: sine
      amplitude: [1.5, 0.0, 0.0]
      period: 9.98
      ramp: 4.0

/**:
  ros__parameters:
    format: 1
    limits:
      position_min: [-0.75, -0.75, 0.25]
      position_max: [0.75, 0.75, 1.75]
      velocity: [0.5, 0.5, 0.5]
      offset: [0.25, 0.25, 0.25]
      yaw_rate: 1.5
    cost:
      steps: 10
      rate_steps: 0
      decay: 0.85
      weights: [1.0, 1.0, 1.0]
    filter:
      horizon: 10
      observe_only: false
    failsafe:
      deadline: 0.03
      setpoint_hold: 0.3
      setpoint_land: 5.0
      pose_hold: 0.2
      pose_land: 0.8
      recovery_land: 5.0
    margins:
      kind: "worst_case"
      safety_factor: 1.5
      least_position: 0.0
      error_box: [0.006, 0.0449]
      error_radius: 0.0
    controller:
      type: "rammer"
      gains: [0.2, 0.0, 0.005]
      weights: [1.0, 0.1, 2.0]
      entry: ""
      path: ""
      seed: 0
    reference:
      type: "sine"
      amplitude: [1.5, 0.0, 0.0]
      period: 9.98
      ramp: 4.0
      path: ""
    preview:
      predictor: "hold"
    pose:
      topic: "pose"
      type: "pose_stamped"
      body: ""
      frame: ""
      millimetres: false
      y_up: false
      top_speed: 5.0
    bridge:
      link: "cflib"
      uri: "udp://127.0.0.1:19850"
      controller: "pid"
      takeoff_height: 1.0
      flight_duration: 0.0
      battery_land: 3.2
    sim:
      seed: 0
      mass: 0.032
      delay: 0.02
      noise: 0.0003
      wind: 0.05
      start: [0.0, 0.0]
    logger:
      simulated: false
    model:
      source: "paper"
      controller: "pid"
      largest_offset: [0.25, 0.25, 0.25]
      kp: [10.22, 10.31, 12.16]
      kd: [4.88, 4.93, 5.027]
      lag: [0.1691, 0.1743, 0.01]
      bias_time: [1.846, 0.8874, 4.996]
      delay: [1, 1, 1]
      position_gain: [0.6225, 0.6644, 0.6687]
      velocity_gain: [7.228, 8.516, 8.776]
      acceleration_gain: [12.48, 16.14, 25.74]
      bias_gain: [0.2924, 0.5783, 6.144]
      position_error: [0.003367, 0.002716, 0.002533]
      velocity_error: [0.04824, 0.03523, 0.06536]
      pose_age: 0.0
      fitted_ticks: 1685

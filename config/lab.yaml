# A lab's set-up: copy it and put in your room. Your files are layered over this one, so they need
# hold only what differs. docs/reference.md lists every parameter. The drone's model is a file of
# its own, which `mpsf identify` writes; until you give one, models/simulated.yaml stands in.
/**:
  ros__parameters:
    format: 1

    limits:
      position_min: [-0.75, -0.75, 0.25]  # m, for the drone's centre; the floor is z = 0
      position_max: [0.75, 0.75, 1.75]
      velocity: [0.5, 0.5, 0.5]           # m/s
      offset: [0.25, 0.25, 0.25]          # m, from the drone to its setpoint
      acceleration: [2.5, 2.5, 2.5]       # m/s²
      # walls: [1.0, 1.0, 0.0, 0.9]       # a net across a corner: x + y <= 0.9

    cost:
      steps: 10

    margins:
      kind: walls_first
      safety_factor: 1.5

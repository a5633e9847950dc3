# mocap4r2. Set pose.body to the rigid body's name; for OptiTrack that is its number, in quotes.
/**:
  ros__parameters:
    format: 1
    pose:
      type: rigid_bodies
      topic: /rigid_bodies
      y_up: false  # true if Motive streams with y up: the driver does not turn it

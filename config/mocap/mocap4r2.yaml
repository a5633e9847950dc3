# mocap4r2. Set pose.body to the rigid body's name; for OptiTrack that is its number, in quotes.
# Its drivers are lifecycle nodes that publish nothing until they are activated. For OptiTrack:
#   ros2 lifecycle set /mocap4r2_optitrack_driver_node activate
/**:
  ros__parameters:
    format: 1
    pose:
      type: rigid_bodies
      topic: /rigid_bodies
      y_up: false  # true if Motive streams with y up: the driver does not turn it

# natnet_ros2, for OptiTrack.
/**:
  ros__parameters:
    format: 1
    pose:
      type: pose_stamped
      topic: "/{body}/pose"  # set pose.body, or launch with drones:=NAME
      y_up: false  # true if Motive streams with y up: the driver does not turn it

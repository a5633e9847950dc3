# vrpn_mocap, for OptiTrack, Vicon or any other VRPN server.
/**:
  ros__parameters:
    format: 1
    pose:
      type: pose_stamped
      topic: "/vrpn_mocap/{body}/pose"  # set pose.body, or launch with drones:=NAME
      y_up: false  # true if Motive streams with y up: the driver does not turn it

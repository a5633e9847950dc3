# natnet_ros2, for OptiTrack. By default it publishes no rigid body, so start it with
#   ros2 launch natnet_ros2 natnet_ros2.launch.py pub_rigid_body:=true activate:=true \
#     serverIP:=MOTIVE_COMPUTER clientIP:=THIS_COMPUTER
/**:
  ros__parameters:
    format: 1
    pose:
      type: pose_stamped
      topic: "/{body}/pose"  # set pose.body, or launch with drones:=NAME
      y_up: false  # true if Motive streams with y up: the driver does not turn it

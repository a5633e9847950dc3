# motion_capture_tracking, which Crazyswarm2 also uses.
/**:
  ros__parameters:
    format: 1
    pose:
      type: named_pose_array
      topic: /poses  # set pose.body, or launch with drones:=NAME

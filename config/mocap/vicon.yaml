# vicon_receiver 1.0 or later, for a subject whose one segment has the subject's name.
/**:
  ros__parameters:
    format: 1
    pose:
      type: pose_stamped
      topic: "/vicon/{body}/{body}"  # set pose.body, or launch with drones:=NAME

# Flies through a running Crazyswarm2 server, which keeps the radio and forwards the poses.
# Set pose.body to the drone's name in the server's crazyflies.yaml.
/**:
  ros__parameters:
    format: 1
    pose:
      type: named_pose_array
      topic: /poses
    bridge:
      link: crazyswarm2

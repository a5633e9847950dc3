rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 40000000
  duration:
    nanoseconds: 2160000000
  message_count: 219
  topics_with_message_count:
  - topic_metadata:
      name: /pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 55
  - topic_metadata:
      name: /certified_setpoint
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 55
  - topic_metadata:
      name: /filter_status
      type: mpsf_ros/msg/FilterStatus
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 55
  - topic_metadata:
      name: /setpoint
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 54
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 40000000
    duration:
      nanoseconds: 2160000000
    message_count: 219

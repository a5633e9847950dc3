# A Python class of your own. Copy this file and spring.py, and edit both.
/**:
  ros__parameters:
    format: 1
    controller:
      type: custom
      entry: "spring:Spring"
      path: "."  # the module's folder, counted from this file

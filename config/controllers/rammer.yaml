# Flies at the walls and corners with the full offset, to try the filter out.
/**:
  ros__parameters:
    format: 1
    controller:
      type: rammer

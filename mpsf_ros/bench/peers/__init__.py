"""Our filter beside the two that labs use instead: clipping, and a control barrier function."""

# A neural policy: 12 floats in (position, velocity, reference position, reference velocity), the
# offset out. Needs onnxruntime. Copy this file next to your network, or set controller.path.
/**:
  ros__parameters:
    format: 1
    controller:
      type: onnx
      path: policy.onnx

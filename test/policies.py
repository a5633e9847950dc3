"""A small ONNX network for tests."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def write_policy(folder, shape=(1, 12)):
    """Two ReLU layers that equal a PD controller with the gains 0.4 and 0.1."""
    gain = np.kron([[-0.4], [-0.1], [0.4], [0.1]], np.eye(3))
    weights = {"W0": np.hstack([gain, -gain]), "W1": np.vstack([np.eye(3), -np.eye(3)])}
    graph = helper.make_graph(
        [
            helper.make_node("MatMul", ["observation", "W0"], ["sums"]),
            helper.make_node("Relu", ["sums"], ["hidden"]),
            helper.make_node("MatMul", ["hidden", "W1"], ["offset"]),
        ],
        "policy",
        [helper.make_tensor_value_info("observation", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("offset", TensorProto.FLOAT, [*shape[:-1], 3])],
        [numpy_helper.from_array(w.astype(np.float32), name) for name, w in weights.items()],
    )
    file = folder / "policy.onnx"
    onnx.save(
        helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)]), file
    )
    return str(file)

"""Thin rclpy nodes: they convert messages and call the layers below."""

import os

# Before numpy loads. The matrices are small, and idle BLAS threads would compete with the nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

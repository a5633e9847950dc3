import numpy as np
import pytest
from scipy.linalg import sqrtm

from mpsf_ros.core.metrics import Metrics, chatter_amplitude


def test_pieces_add_up_to_the_papers_formulas():
    random = np.random.default_rng(0)
    weight, trim = np.array([[2, 0.5], [0.5, 1]]), np.array([0.1, -0.2])
    applied = random.normal(size=(50, 2))
    proposed = applied + random.normal(0, 0.1, (50, 2))
    metrics = Metrics(0.04, weight, trim)
    for piece in np.split(np.arange(50), [1, 1, 20]):
        metrics.add(proposed[piece], applied[piece], violations=1)

    root = sqrtm(weight)
    corrections = np.linalg.norm((proposed - applied) @ root, axis=1)
    assert metrics.summary() == pytest.approx(
        {
            "ticks": 50,
            "input_rate_norm": np.linalg.norm(np.diff(applied, axis=0) @ root / 0.04),
            "correction_magnitude": np.linalg.norm((proposed - applied) @ root),
            "max_correction": corrections.max(),
            "corrections": sum(
                corrections / np.linalg.norm((applied - trim) @ root, axis=1) >= 0.1
            ),
            "violations": 3,
        }
    )


def test_passing_a_zero_input_is_no_correction():
    metrics = Metrics(0.04)
    metrics.add(np.zeros((3, 1)), np.zeros((3, 1)))
    assert metrics.corrections == 0


def test_chatter_is_the_rise_within_20_samples_of_the_lowest_point():
    position = np.full(40, -0.7)
    position[[5, 25, 26]] = -0.75, -0.6, 0.0
    assert chatter_amplitude(position) == pytest.approx(0.15)

from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks.paper.network import main, outputs, parameter_count, smooth, stepped


def test_targets_at_known_points():
    np.testing.assert_allclose(smooth(np.array([-0.25, 0, 0.25])), [0, 0, 2], atol=1e-12)
    assert stepped(np.linspace(-1, 1, 9)).tolist() == [1, 0, -1, 0, 1, 0, -1, 0, 1]


def test_outputs_match_the_layers_applied_one_by_one():
    candidates, x = np.random.default_rng(0).standard_normal((2, parameter_count(3))), np.array([-0.5, 0.1, 0.9])
    expected = [
        [p[18:21] @ expit(p[6:15].reshape(3, 3) @ expit(p[:3] * at + p[3:6]) + p[15:18]) + p[21] for at in x]
        for p in candidates
    ]
    np.testing.assert_allclose(outputs(candidates, x, 3), expected, atol=1e-5)


def test_a_small_network_beats_the_best_constant(table):
    main(["--width=10", "--particles=100", "--points=48", "--steps=800"])
    rows = table("network.csv")
    assert [row["step"] for row in rows] == [200, 300, 500, 800] * 2
    for last in rows[3::4]:
        assert last["rms_error"] < 0.8 * last["rms_error_of_constant"]
    assert Path("outputs/paper/network.png").read_bytes().startswith(b"\x89PNG")

import numpy as np

import pfp
from benchmarks.many import load_worms, measure_accuracies, measure_pose_errors


def test_eight_worms(data):
    graphs, cells = load_worms(data, seed=7)
    many = pfp.match_many(graphs, seed=7)
    assert np.mean(measure_accuracies(cells, lambda i, j: many.match(i, j).pairs)) > 0.88


def test_ten_scans_of_the_bunny(data):
    folder = data / "series" / "bunny"
    many = pfp.match_many(folder)
    assert many.groups == [list(range(10))]
    clouds = [np.load(folder / name) for name in many.names]
    truth = [np.loadtxt((folder / name).with_suffix(".txt")) for name in many.names]
    assert measure_pose_errors(clouds, truth, many.transforms).max() < 0.001

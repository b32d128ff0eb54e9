import numpy as np
import pytest

from pfp._studies.lessons.limbs import match_bent_figure


def measure_accuracy(trial):
    return np.mean(trial.partners == np.arange(len(trial.partners)))


def test_either_distance_matches_a_figure_that_has_not_moved():
    still = match_bent_figure(0)
    assert measure_accuracy(still.straight) == measure_accuracy(still.along) == 1


@pytest.mark.parametrize("degrees", [100, 130, 180])
def test_only_distances_along_the_limbs_survive_bending(degrees):
    bent = match_bent_figure(degrees)
    assert measure_accuracy(bent.along) == 1
    assert measure_accuracy(bent.straight) < 0.5
    assert bent.along.hand_to_shoulder == pytest.approx((7, 7))
    assert bent.straight.hand_to_shoulder[1] < 6

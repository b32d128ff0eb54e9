import numpy as np
import pytest

from pfp._studies.lessons.limbs import bending


def right(trial):
    return np.mean(trial.partners == np.arange(len(trial.partners)))


def test_either_distance_matches_a_figure_that_has_not_moved():
    still = bending(0)
    assert right(still.straight) == right(still.along) == 1


@pytest.mark.parametrize("degrees", [100, 130, 180])
def test_only_distances_along_the_limbs_survive_bending(degrees):
    bent = bending(degrees)
    assert right(bent.along) == 1 and right(bent.straight) < 0.5
    assert bent.along.hand_to_shoulder == pytest.approx((7, 7)) and bent.straight.hand_to_shoulder[1] < 6

"""Images with a side beyond the 32,766 pixels that OpenCV 4 can warp."""

import numpy as np
import pytest

from pfp._images.inputs.resizing import make_working_copy


@pytest.mark.parametrize("shape", [(48, 34_000), (34_000, 48), (2, 12_000)])
def test_the_working_copy_of_a_strip_can_be_warped(shape):
    assert max(make_working_copy(np.zeros(shape, np.uint8)).shape) < 32_767

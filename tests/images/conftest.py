import cv2
import pytest

import pfp
from pfp._examples.images import load_photograph, warp_perspective
from pfp._formats import load_image
from pfp._images.pretrained import weights
from tests.conftest import unavailable
from tests.images.scenes import SIDEWAYS


@pytest.fixture(scope="package")
def astronaut():
    return cv2.cvtColor(load_photograph("astronaut"), cv2.COLOR_RGB2GRAY)


@pytest.fixture(scope="package")
def small_pair(astronaut):
    """Two loaded images, which keep their keypoints from test to test, and the map between them."""
    pixels = cv2.resize(astronaut, (280, 280), interpolation=cv2.INTER_AREA)
    view, truth = warp_perspective(pixels, SIDEWAYS)
    return load_image(pixels), load_image(view), truth


@pytest.fixture(scope="package")
def network(download):
    """The real weights, downloaded if they are not in the cache."""
    try:
        return weights.load(lambda share: None)
    except pfp.InputError as error:
        unavailable(str(error))

"""A new extractor or model is one module and one line, and the folders import one way."""

import ast
import sys
from functools import partial
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import pfp
from pfp._geometry.transforms import apply_homography
from pfp._images import description, extractors, models
from pfp._images.extractors import load_extractor
from pfp._images.extractors.extractor import Extractor
from pfp._images.keypoints import Keypoints, embed_binary
from pfp._images.models import load_model
from pfp._images.models.homography import Homography
from pfp._images.pipeline import CASCADE
from pfp._matching.cascade import skip_strategies
from tests.command import ROOT
from tests.images.scenes import assert_right, detect, similarity

SLANT = np.array([[0.16, 0.1, 150], [-0.05, 0.95, 20], [-6e-4, 0, 1]])
LAYERS = ["models", "inputs", "pretrained", "extractors", "graphs", "verify", "strategies"]


class BinarySift(Extractor):
    """128 bits, and no shortcut for flips."""

    name = "binary"

    def extract(self, grey, count, mask, upright):
        found = detect(grey, count, mask, upright)
        if not len(found):
            return Keypoints.from_points(np.empty((0, 2)))
        bits = found.descriptors > np.median(found.descriptors, axis=1, keepdims=True)
        return Keypoints(found.points, found.frames, embed_binary(np.packbits(bits, axis=1)))


class Shift(Homography):
    name = "shift"

    @classmethod
    def fit(cls, a, b):
        x, y = np.median(b - a, axis=0)
        return cls(similarity(0, 1, x, y))


def register(monkeypatch, package, name, option, **contents):
    """Do what a file and its line in the package's list do."""
    monkeypatch.setitem(sys.modules, f"{package.__name__}.{name}", SimpleNamespace(**contents))
    declared = next(one for one in description.IMAGES.options if one.name == option)
    monkeypatch.setitem(vars(declared), "choices", (*declared.choices, name))


@pytest.fixture
def match_binary(monkeypatch):
    register(monkeypatch, extractors, "binary", "features", EXTRACTOR=BinarySift())
    monkeypatch.setattr(extractors, "EXTRACTORS", (*extractors.EXTRACTORS, "binary"))
    return partial(pfp.match_images, features="binary", keypoints=600)


def test_binary_descriptors_compare_by_hamming_distance():
    packed = np.array([[0b00000000, 0xFF], [0b00001111, 0xFF], [0xFF, 0]], np.uint8)
    vectors = embed_binary(packed)
    assert vectors @ vectors[0] == pytest.approx([1, 1 - 4 / 16, 0], abs=1e-6)


def test_a_new_extractor_is_used_and_shares_no_cache(small_pair, match_binary):
    a, b, truth = small_pair
    by_sift, match = pfp.match_images(a, b, keypoints=600), match_binary(a, b)
    assert_right(match, truth, 100)
    assert match.strategy == "keypoints"
    assert not np.array_equal(match.solution.scores, by_sift.solution.scores)


def test_a_new_extractor_gets_flips(small_pair, match_binary):
    a, b, truth = small_pair
    match = match_binary(a, 255 - b.pixels[:, ::-1])
    assert_right(match, lambda points: truth(points) * [-1, 1] + [279, 0], 100)
    assert match.strategy == "flip"


@pytest.mark.parametrize("strategy", ["view_synthesis", "rectified"])
def test_a_new_extractor_gets_steep_views(astronaut, match_binary, strategy):
    view = cv2.warpPerspective(cv2.GaussianBlur(astronaut, (0, 0), 1.5, sigmaY=0.3), SLANT, (512, 512))
    with skip_strategies(*{one.name for one in CASCADE} - {"keypoints", strategy}):
        match = match_binary(astronaut, view)
    assert_right(match, partial(apply_homography, SLANT), 50, precision=0.9)
    assert match.strategy == strategy


def test_a_new_model_gives_the_transform(astronaut, monkeypatch):
    register(monkeypatch, models, "shift", "model", MODEL=Shift)
    match = pfp.match_images(astronaut[:260, :260], astronaut[20:280, 30:290], model="shift", keypoints=300)
    assert match.model == "shift"
    assert match.transform == pytest.approx(similarity(0, 1, -30, -20), abs=0.1)


def test_the_lists_name_their_modules():
    assert [load_extractor(name).name for name in extractors.EXTRACTORS] == list(extractors.EXTRACTORS)
    assert [load_model(name).name for name in models.MODELS] == list(models.MODELS)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_folder_imports_from_no_later_one(layer):
    later = tuple(f"pfp._images.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "pfp" / "_images" / layer).glob("*.py")]
    imported = [node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert imported
    assert not [module for module in imported if module.startswith(later)]

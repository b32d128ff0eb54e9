import gc
import weakref

import numpy as np

from pfp._api.run import match_pair
from pfp._core.inputs import Image
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.settings import Settings
from pfp._ui.tab import Tab


def photographs():
    """Untouched zeros take no memory."""
    return tuple(Image(name=name, pixels=np.zeros((3000, 4000, 3), np.uint8)) for name in "ab")


def alive(references):
    gc.collect()
    return sum(reference() is not None for reference in references)


def test_few_pairs_stay_decoded_and_a_closed_tab_holds_nothing():
    tabs = [Tab(str(number)) for number in range(30)]
    pictures = [weakref.ref(tab.decode("the same key", photographs)[0]) for tab in tabs]
    kept = [weakref.ref(tab.get_memo("matches", 2).get("key", lambda: np.zeros(3))) for tab in tabs]
    assert (alive(pictures), alive(kept)) == (3, 30)
    assert tabs[-1].decode("the same key", photographs)[0] is pictures[-1]() is not pictures[-2]()
    for tab in tabs:
        tab.close()
    assert alive(pictures) == alive(kept) == 0


def test_what_is_kept_of_a_photograph_does_not_hold_its_pixels():
    pair = EXAMPLES["zoom"].build()
    images = [Image(name=image.name, pixels=image.pixels.copy()) for image in (pair.a, pair.b)]
    kept = match_pair(*images, Settings(nodes=200, traced=True)), [image.memo for image in images]
    pixels = [weakref.ref(image.pixels) for image in images]
    del images
    assert kept[0].found and alive(pixels) == 0

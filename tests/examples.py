"""The examples under the default settings, matched once for all the tests that look at them."""

from functools import cache

from pfp._api.run import match_pair
from pfp._matching.settings import Settings
from pfp._studies.examples import EXAMPLES


@cache
def matched(key):
    pair = EXAMPLES[key].build()
    return pair, match_pair(pair.a, pair.b, Settings.of(**pair.options, traced=True))

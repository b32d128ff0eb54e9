"""The examples under the default settings, matched once for all the tests that look at them."""

from functools import cache

from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.settings import Settings


@cache
def matched(key):
    pair = EXAMPLES[key].build()
    return pair, match_pair(pair.a, pair.b, Settings.from_values(**pair.options, traced=True))

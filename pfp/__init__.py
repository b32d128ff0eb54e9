"""Match photographs, point clouds and graphs with FastPFP. Only the names in `__all__` are public."""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Iteration",
    "Many",
    "Match",
    "Solution",
    "load",
    "match_clouds",
    "match_graphs",
    "match_images",
    "match_many",
    "read_cloud",
    "read_graph",
    "read_image",
    "save",
    "solve",
]

if _typing.TYPE_CHECKING:
    from pfp._api.functions import match_clouds, match_graphs, match_images
    from pfp._core.errors import InputError
    from pfp._formats import read_cloud, read_graph, read_image
    from pfp._many.api import match_many
    from pfp._matching.many import Many
    from pfp._matching.result import Match
    from pfp._saving import load, save
    from pfp._solver import Iteration, Solution, solve
else:
    _HOMES = {
        "_api.functions": ("match_clouds", "match_graphs", "match_images"),
        "_core.errors": ("InputError",),
        "_formats": ("read_cloud", "read_graph", "read_image"),
        "_many.api": ("match_many",),
        "_matching.many": ("Many",),
        "_matching.result": ("Match",),
        "_saving": ("load", "save"),
        "_solver": ("Iteration", "Solution", "solve"),
    }

    def __getattr__(name: str) -> object:
        """Loads the library at its first use, so that the command can take over Ctrl-C before that."""
        if name not in __all__:
            raise AttributeError(f"module 'pfp' has no attribute {name!r}")
        for home, names in _HOMES.items():  # always all, in one order: threads may arrive here together
            module = _importlib.import_module(f"pfp.{home}")
            for each in names:
                globals().setdefault(each, getattr(module, each))
        return globals()[name]

    def __dir__() -> list[str]:
        return list({*globals(), *__all__})

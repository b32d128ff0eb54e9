"""The old name of `prefetch`."""

from pfp._ui.prefetch import match_first_example as prepare  # noqa: F401  # SHIM

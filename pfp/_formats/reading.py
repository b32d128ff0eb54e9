# SHIM
import pfp._formats.parsed as _new

NOUNS = _new.KIND_NOUNS

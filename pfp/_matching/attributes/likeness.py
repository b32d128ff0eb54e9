# SHIM
import pfp._matching.attributes.similarity as _new

FLOOR = _new.MIN_LOG_RATIO
Likeness = _new.AttributeSimilarity

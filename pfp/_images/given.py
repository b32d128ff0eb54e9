# SHIM
from pfp._images.inputs.annotations import read_landmarks, read_pins

__all__ = ["read_landmarks", "read_pins"]

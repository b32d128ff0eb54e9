# SHIM
from pfp._images.inputs.resizing import encode_thumbnail as picture
from pfp._images.inputs.resizing import resize_by as resized
from pfp._images.inputs.resizing import resize_matrix as resizing
from pfp._images.inputs.resizing import resize_to as resized_to

__all__ = ["picture", "resized", "resized_to", "resizing"]

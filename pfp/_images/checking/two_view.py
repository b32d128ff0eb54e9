# SHIM
from pfp._geometry.transforms import apply_homography as mapped
from pfp._geometry.two_view import epipolar_distances as line_errors
from pfp._images.models.epipolar import Epipolar
from pfp._images.models.model import TOLERANCE

__all__ = ["TOLERANCE", "Epipolar", "line_errors", "mapped"]

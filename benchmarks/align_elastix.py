"""Registers two pictures with elastix. It runs in a Python of its own, which needs only itk-elastix.

`python align_elastix.py IN.npz OUT.npz` reads the grey pictures `a` and `b`, and writes `flow`, the (h, w, 2)
displacement of each pixel of a, and the CPU `seconds`.
"""

from __future__ import annotations

import sys
import tempfile
import time

import itk
import numpy as np


def main(source: str, target: str) -> None:
    given = np.load(source)
    fixed, moving = (itk.image_from_array(given[side].astype(np.float32)) for side in "ab")
    parameters = itk.ParameterObject.New()
    for transform in ("rigid", "affine", "bspline"):
        parameters.AddParameterMap(parameters.GetDefaultParameterMap(transform))
    began = time.process_time()
    found = itk.elastix_registration_method(fixed, moving, parameter_object=parameters)[1]
    seconds = time.process_time() - began
    with tempfile.TemporaryDirectory() as folder:
        flow = itk.transformix_deformation_field(moving, found, output_directory=folder)
    np.savez(target, flow=itk.array_from_image(flow), seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])

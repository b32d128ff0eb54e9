from pfp._geometry.normals import estimate_surface

surface_of = estimate_surface  # SHIM

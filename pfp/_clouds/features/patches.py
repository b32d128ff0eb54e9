from pfp._clouds.descriptors.fpfh import extract_features

patches_of = extract_features  # SHIM

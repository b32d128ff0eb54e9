"""What is worked out about the inputs before matching: normalisation, voxel grids, attributes and seeds."""

"""Match photographs, point clouds and graphs with FastPFP."""

"""Writers of pictures and points. Each notes whatever its format cannot hold."""

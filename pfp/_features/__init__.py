"""Images and clouds → nodes and descriptors."""

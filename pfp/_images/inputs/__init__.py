"""The preprocessed images: working copies, masks, and the user's pins, boxes and landmarks."""

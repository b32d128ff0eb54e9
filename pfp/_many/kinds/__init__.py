"""What differs between the kinds: how pairs are ranked, when a triangle closes, and the joint refinement."""

"""What differs between the kinds: the retrieval score, the cycle test and the joint refinement."""

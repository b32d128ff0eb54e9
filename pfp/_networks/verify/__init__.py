"""How far to trust an alignment: cross-validation, a null model, and a score for each pair."""

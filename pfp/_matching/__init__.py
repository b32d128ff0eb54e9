"""What every kind of matching shares: its description, settings, cascade, decision and result."""

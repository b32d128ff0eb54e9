"""The small problems behind the Learn page."""

"""Widgets and pages. No mathematics."""

"""Streamlit runs this in place of app.py when /match is the first address a new server is asked for."""

from pfp._ui.shell import run

run("match")

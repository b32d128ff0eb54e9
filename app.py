"""The FastPFP app. Start it with `streamlit run app.py`, or with `pfp app` once installed."""

from pfp._ui.shell import run

run()

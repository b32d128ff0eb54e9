"""Results → Plotly figures. No Streamlit."""

"""plotly charts."""

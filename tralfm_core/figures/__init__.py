"""Tables to pydeck maps, plotly charts, SVG drawings and cards. None needs the app."""

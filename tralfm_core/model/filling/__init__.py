"""The cells between sparse GPS points, which the default model adds to its routes."""

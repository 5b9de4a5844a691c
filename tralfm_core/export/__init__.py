"""A model as files to hand on: tables, GeoJSON and the report."""

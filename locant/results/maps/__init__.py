"""The scene as shapes: coverage areas, the marks that pictures and the report draw, and GIS features."""

"""The objects behind the Python API."""

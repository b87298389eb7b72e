"""One reader for each kind of file, and those for Python's objects."""

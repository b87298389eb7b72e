"""Programs to solvers and files. Knows no location."""

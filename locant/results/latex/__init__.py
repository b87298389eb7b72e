"""A model and its single-level program as mathematics, for pdflatex with only amsmath and amssymb."""

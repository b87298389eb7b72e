"""Sums of convex functions of the open sites' pull, such as Huff's (1964) market share."""

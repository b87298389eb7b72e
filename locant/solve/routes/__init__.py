"""Each route says whether it applies to a problem, and solves it."""

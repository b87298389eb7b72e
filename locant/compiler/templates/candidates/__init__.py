"""Finite sets of points among which some best place for a covering facility lies, on the line and in the plane."""

from locant.compiler.templates.candidates.dominating import Candidates, dominating_points, why_no_candidates
from locant.compiler.templates.candidates.limits import TooManyCandidates

__all__ = ["Candidates", "TooManyCandidates", "dominating_points", "why_no_candidates"]

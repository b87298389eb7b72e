"""Programs for controversial facilities: sites chosen far from followers that then settle as near as they can."""

from locant.compiler.templates.controversy.duality import duality_program, why_no_duality

__all__ = ["duality_program", "why_no_duality"]

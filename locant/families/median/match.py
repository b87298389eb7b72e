"""Recognises opening costs plus what each client pays for its nearest open site, however it is worded."""

from locant.compiler.structure.parts import Structure
from locant.families.median.problem import Median


def find_median(parts: Structure) -> Median | None:
    """None where all of a client's sites cost the same, which is covering."""
    rules, cost = parts.rules, parts.service_cost
    return None if cost.is_all_or_nothing else Median(rules, cost.clients, cost.opening, cost.offset)

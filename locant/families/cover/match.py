"""Recognises opening costs plus a penalty for each client that no open site covers, however it is worded."""

from locant.compiler.structure.parts import Structure
from locant.families.cover.problem import Cover


def find_cover(parts: Structure) -> Cover | None:
    rules, cost = parts.rules, parts.service_cost
    if not cost.is_all_or_nothing:
        return None
    clients, offset = cost.clients, cost.offset + float(cost.least.sum())
    return Cover(rules, clients.ptr, clients.site, clients.fallback - cost.least, cost.opening, offset)

"""The few figures that say how well a plan serves its clients."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.results.layout import counted, percent, rounded
from locant.results.scene.service import Service
from locant.results.scene.view import View

_MOST_FORMATS = 6


class KeyFigure(NamedTuple):
    """Reads as a phrase, such as "covered: 98% of demand and 1 of 3 places"."""

    label: str
    value: str
    detail: str


def unit_of(view: View, service: Service) -> str:
    """Empty unless all its facilities measure in one known unit."""
    instance = view.scene.instance
    metrics, which = instance.roles.own_metrics(service.facilities.items)
    units = {(metrics[at] or service.metric).unit(instance.space) for at in np.unique(which)}
    return (units.pop() or "") if len(units) == 1 else ""


def measure_of(view: View, service: Service) -> str:
    """`distance`, or the name of a table that stands in for it."""
    table = service.demand.table
    return table.name if table and service.metric.name == table.name and not table.is_metric else "distance"


def key_figures(view: View) -> list[KeyFigure]:
    figures = []
    for service in view.services:
        names = sorted(decision.name for decision in service.demand.rule.facilities.decisions)
        whose = f", for {service.name} by {' and '.join(names) or 'existing sites'}" if len(view.services) > 1 else ""
        figures += [figure._replace(detail=figure.detail + whose) for figure in _figures(view, service)]
    return figures + list(_in_use(view))


def _in_use(view: View) -> Iterator[KeyFigure]:
    for slot, stock in view.facilities.stocks.items():
        sites = counted(len(slot.axes[view.scene.reading.holdings.of[slot.decision].axis]), "site")
        total = float(stock.totals.sum())
        detail = f"of {sites}, by {slot.decision.name if view.scenario.label else slot.name}"
        if 0 < len(stock.formats) <= _MOST_FORMATS:
            detail += f": {stock.described(stock.amounts.sum(axis=0))}"
        elif total and (total != len(stock.sites) or not stock.is_whole):
            detail += f": {rounded(total)} in all"
        yield KeyFigure("in use", f"{len(stock.sites):,}", detail)


def _figures(view: View, service: Service) -> Iterator[KeyFigure]:
    ours = service.shares()
    if service.rivals is not None:
        theirs = service.shares(of_rivals=True)
        yield _portion("captured", service, ours)
        yield _portion("lost", service, theirs)
        if (neither := ours + theirs == 0).any():
            yield _portion("not covered", service, neither)
    else:
        if service.has_radius and (service.assignment is None or service.demand.cover):
            yield _portion("covered", service, service.covering.reached > 0)
            counts = view.counts(service)
            reached = service.times_covered(counts)
            for times in sorted(service.demand.times or ([] if counts is None else [2])):
                yield _portion(f"covered {times:g} times", service, reached >= times)
        if (service.assignment or not service.has_radius) and (ours < 1 - 1e-6).any():
            yield _portion("served", service, ours)
    distance, weight = served_distances(service)
    if len(distance) and weight.sum() > 0:
        unit = f" {unit_of(view, service)}".rstrip()
        mean, most = (rounded(float(value)) + unit for value in (np.average(distance, weights=weight), distance.max()))
        by = "" if service.weight is None or (service.weight < 0).any() else " by demand"
        among = "" if len(np.unique(service.allocation.client)) == len(service.clients) else ", where served"
        yield KeyFigure(measure_of(view, service), mean, f"on average{by} and {most} at most{among}")


def served_distances(service: Service) -> tuple[Array, Array]:
    """The distances that clients travel, and the demand that travels each."""
    served, weights = service.allocation, service.weights
    known = np.isfinite(served.distance)
    weights = weights if ((weights >= 0) & (weights < np.inf)).all() else np.ones(len(weights))
    return served.distance[known], (served.share * weights[served.client])[known]


def _portion(label: str, service: Service, share: Array) -> KeyFigure:
    places = f"{np.count_nonzero(share):,} of {counted(len(share), 'place')}"
    weight = service.weight
    if weight is None or (weight < 0).any() or not 0 < weight.sum() < np.inf:
        return KeyFigure(label, percent(float(np.mean(share))), f"({places})")
    return KeyFigure(label, percent(float(weight @ share / weight.sum())), f"of demand and {places}")

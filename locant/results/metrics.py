"""The metrics that a result's distances are in."""

from locant.data.metrics import Metric
from locant.evaluator.instance import Instance
from locant.lang.model import FacilitySet
from locant.lang.nodes import Op, walk


def metrics_in_use(instance: Instance) -> list[Metric]:
    """Those of the facilities, if the model measures anything. The model's own comes first."""
    model, roles = instance.model, instance.roles
    measuring = [n for n in walk(model.nodes()) if n.op in (Op.DIST, Op.COVERING, Op.CAPTURED, Op.CONNECTED)]
    if not measuring or not (model.metric or instance.space.dimension or instance.metrics):
        return []
    used = [
        roles.of_tag[slot.tag].metric or instance.metric
        for slot in instance.slots
        if isinstance(slot.decision, FacilitySet)
    ]
    return sorted(dict.fromkeys(used or [instance.metric]), key=lambda metric: metric is not instance.metric)


def metric_text(instance: Instance) -> str:
    by_unit: dict[str | None, list[str]] = {}
    for metric in metrics_in_use(instance):
        by_unit.setdefault(metric.unit(instance.space), []).append(metric.name)
    return "; ".join(f"{' and '.join(names)}, in {unit or 'the units of the data'}" for unit, names in by_unit.items())

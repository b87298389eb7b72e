"""The rules of a game that the text alone can break."""

from locant.lang.maker import Maker
from locant.lang.model import Player
from locant.lang.nodes import Op, walk


def check_players(make: Maker) -> None:
    model = make.model
    leader = model.leader
    if not leader.objectives and (model.decisions or model.followers):
        span = leader.span or (model.decisions[0].span if model.decisions else model.followers[0].span)
        assert span is not None
        subject = "the leader" if model.followers else "the model"
        help = "add `minimize …` or `maximize …`; `minimize 0` accepts any plan that meets the requirements"
        make.fail(f"{subject} has no objective", span, help)
    for follower in model.followers:
        _check_follower(make, follower)
    for decision in model.decisions:
        seen = sorted(d.name for node in decision.nodes for d in node.decisions if d.player.is_follower)
        if seen and not decision.player.is_follower:
            message = f"`{decision.name}` is decided before the follower's `{seen[0]}`, so it cannot depend on it"
            make.fail(message, decision.span)


def _check_follower(make: Maker, follower: Player) -> None:
    assert follower.span is not None
    own = [decision for decision in make.model.decisions if decision.player is follower]
    if not own:
        help = "give it a `choose`, `place`, `assign` or `var`"
        make.fail(f"the follower `{follower.name}` has nothing to decide", follower.span, help)
    if not follower.objectives:
        help = "add `minimize …` or `maximize …` inside its block"
        make.fail(f"the follower `{follower.name}` has no objective", follower.span, help)
    statements = [(o.value, o.span) for o in follower.objectives] + [(r.truths, r.span) for r in follower.requirements]
    statements += [(node, decision.span) for decision in own for node in decision.nodes]
    for root, span in statements:
        for node in walk([root]):
            if node.op not in (Op.FACILITIES, Op.VALUE) or not node.data.player.is_follower:
                continue
            other = node.data.player
            if other is not follower:
                whose = f"the follower `{other.name}`"
            elif follower.each is not None and node.args[0].data is not follower.each.variable:
                whose = "another copy of it"
            else:
                continue
            message = f"the follower `{follower.name}` mentions `{node.data.name}`, a decision of {whose}"
            make.fail(message, span, "followers answer independently; merge them into one if they act together")

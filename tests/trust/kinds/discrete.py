"""Any mix of the discrete language, on small whole numbers. Its expressions mix dimensions, so it has no units."""

from trust.cases import Case
from trust.whole_language import random_model


def write(draw):
    _, text, data = random_model(draw.seed)
    return Case(text, data, units=(1, 1))

import gc
import random
from collections import defaultdict

import pytest

from locant.runtime.thresholds import forced_open


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test marked `quick_cases(n)`, all but a fixed draw of n cases are slow."""
    tests = defaultdict(list)
    for item in items:
        if marker := item.get_closest_marker("quick_cases"):
            tests[item.function, *marker.args].append(item)
    for (_, count), cases in tests.items():
        random.Random(0).shuffle(cases)
        for case in cases[count:]:
            case.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # Otherwise every full collection walks all the tests and all that they import.
    gc.freeze()


@pytest.fixture
def forced():
    """Tiny data take the paths of large ones."""
    with forced_open():
        yield

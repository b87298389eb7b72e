import gc


def pytest_collection_finish():
    # Otherwise every full collection walks all the tests and all that they import.
    gc.freeze()

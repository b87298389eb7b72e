"""A task as a straight run of array steps over its coordinates and cells, whether or not any program can state it.

`tracing.py` records it through `recorder.py`. `steps.py` runs it at points, and `enclosures.py` over whole boxes.
"""

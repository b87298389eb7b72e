"""Many solves of one model.

`study.py` lays out the runs from the `axes` and keeps their rows in the `journal`. The model and its data go as a
`payload` to a `worker_pool`, `local` or on each machine of a `cluster`, which hands the runs to `worker` processes. The
rows end up in a `table`, which `outputs` turns into files, a `plot`, a `summary` or `arrays`.
"""

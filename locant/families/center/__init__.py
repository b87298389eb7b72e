"""The p-center problem, weighted or not, which builds on the family `cover`.

Read `problem`, then `search`, which bisects on the radius. `pool` tests one radius on few clients, by the methods of
`covers`.
"""

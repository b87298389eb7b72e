"""The leader-follower games that have methods of their own.

competition/ and interdiction/ each have a search, and share the branch-and-cut of minmax/. Both return a `Play`
(play.py), which duel.py turns into a plan of the model. In controversial/ the followers settle anywhere.
"""

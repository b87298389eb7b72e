"""Benders decomposition of any program with a few integer columns and a large continuous remainder."""

"""Controversial facilities: a leader opens sites, then followers settle as near to them as they can."""

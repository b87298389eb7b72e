"""Two firms that compete for clients: the worst case, regret and the Stackelberg game."""

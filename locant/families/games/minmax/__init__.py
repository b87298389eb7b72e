"""Branch-and-cut for the two-player games: a master program, and a row for each answer that matters."""

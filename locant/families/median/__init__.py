"""The p-median, uncapacitated plant location and everything between. `rules.rows` is ignored."""

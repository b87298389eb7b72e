"""A contest as a bilinear game, with one row for each answer."""

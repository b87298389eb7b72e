"""Games whose payoff is bilinear in the two players' prefix variables, as programs with one row for each answer."""

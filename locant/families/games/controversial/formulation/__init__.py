"""Programs for controversial facilities: sites chosen far from followers that then settle as near as they can."""

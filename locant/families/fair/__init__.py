"""Fair covering: an ordered average of the utilities of the facilities' loads."""

"""The leader-follower games that have methods of their own."""

"""The p-center problem, weighted or not."""

"""The solution, its tables and its files."""

"""The structures that have methods of their own, one folder each."""

"""Checked model and data, to terms, to a program."""

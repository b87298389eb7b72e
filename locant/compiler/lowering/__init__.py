"""Expressions to terms."""

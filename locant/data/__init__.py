"""Readers, labelled sets and tables, metrics and neighbour queries."""

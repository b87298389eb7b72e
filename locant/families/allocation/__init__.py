"""Clients assigned to sites, whole or split, under capacities and any other linear rules."""

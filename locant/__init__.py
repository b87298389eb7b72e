"""Locant: a modelling language and compiler for location problems."""

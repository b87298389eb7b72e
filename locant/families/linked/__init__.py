"""Maximal covering by placed facilities that must stay linked (Blanco and Gázquez, 2021)."""

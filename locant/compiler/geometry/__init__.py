"""Balls, regions and maps, for facilities that may stand anywhere."""

"""Covering by facilities that may stand anywhere, as a choice among candidate points."""

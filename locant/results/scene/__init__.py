"""A plan as people see it: facilities, the clients that they serve, and links. Every table and map draws from it."""

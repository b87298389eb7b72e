"""A solution in each kind of file. A writer's libraries are imported only when its kind is asked for."""

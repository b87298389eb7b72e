"""The parts that the families read off a lowered task."""

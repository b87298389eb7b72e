"""What a model says, in arrays. A term knows its bounds, and nothing of how it is written as rows."""

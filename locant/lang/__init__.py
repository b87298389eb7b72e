"""Text in, checked model out."""

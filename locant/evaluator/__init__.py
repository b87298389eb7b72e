"""The language's meaning: the value of any expression on concrete decisions."""

"""What helps to write models: the formatter, the editor server and the lexer."""

"""One file for each way to write a term as rows."""

"""The HTML report, whose script and style are the files here, and what Jupyter shows."""

"""One module per file format, and the reading of text and sheets that they share."""

"""What a study keeps on disk. The lab writes it, and analysis reads it."""

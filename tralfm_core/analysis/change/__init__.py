"""What changed: new trips under a stored model, two periods compared, and the days that stand out."""

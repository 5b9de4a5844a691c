"""What is in the stored files. Users keep these, so a change here must go on reading the old ones."""

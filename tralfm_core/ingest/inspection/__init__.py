"""Which tables hold records, and how to read each: open, guess, sort out, then stream the rows."""

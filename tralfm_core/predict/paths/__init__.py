"""What is asked: paths in ids, in codes, and cut from whole trips."""

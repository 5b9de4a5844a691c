"""Guessed columns checked against all the rows, and replaced where the data contradicts the guess."""

"""A module for each group of commands. Only the one that runs is imported."""

"""What each vehicle does, and clusters of vehicles that do the same."""

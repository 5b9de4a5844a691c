"""What each factor is: its name, routes, hours and coherence."""

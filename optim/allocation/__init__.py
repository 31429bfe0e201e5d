"""The search for the cheapest allocation of departments and fleets to sites."""

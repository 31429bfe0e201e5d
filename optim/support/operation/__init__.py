"""The search for the cheapest plan that holds each phase of an operation, as well as the long run."""

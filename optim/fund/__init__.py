"""The search for the best stock of spare assemblies."""

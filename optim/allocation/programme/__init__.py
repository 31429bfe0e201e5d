"""The mixed-integer programme over fleets and shops, and the search that tightens it with cuts."""

"""The search for the front of readiness against cost."""

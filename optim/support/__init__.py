"""The search for stocks, departments and repair levels together."""

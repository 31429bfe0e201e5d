"""Branch and price over the ways to run a site, for networks where many small sites compete for each fleet."""

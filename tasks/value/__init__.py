"""The value of a site: what a new resource is worth at each bus of a stored scenario, and how much fits."""

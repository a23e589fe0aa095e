"""Placement and routing of any circuit. `route.route` is the way in."""

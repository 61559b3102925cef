"""The web service: routes, access, live events."""

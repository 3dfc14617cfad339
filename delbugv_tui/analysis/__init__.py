"""What can be worked out about a query without a verifier: derivatives, bounds, phases and witnesses."""

"""Ways to simplify a query, one file a method. Each proposes candidates and knows nothing of verifiers."""

"""Finding where in a database a query may align."""

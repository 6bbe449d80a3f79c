"""What was learned, compiled so that a query runs no solver. Imports only NumPy."""

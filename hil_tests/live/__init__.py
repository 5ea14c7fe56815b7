"""A whole live site on one computer: node processes, real brokers, and emulated homes."""

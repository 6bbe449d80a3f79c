"""Which demonstration to give next."""

"""The `estimated` guarantee: constraints fitted to people's demonstrations by how much regret they remove."""

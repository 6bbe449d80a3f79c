"""The `estimated` guarantee: constraints fitted to people's demonstrations by their regret and likelihood."""

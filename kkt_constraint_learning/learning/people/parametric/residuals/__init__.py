"""How far each demonstration is from optimal among given constraints."""

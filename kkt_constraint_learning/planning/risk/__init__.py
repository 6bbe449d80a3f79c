"""Plans under surroundings, where the aim is the least risk."""

"""What a model can tell a person: the evidence for a verdict, and which demonstration to give next."""

"""What is round the whole arm: the volume that it has swept, and the hazard everywhere else."""

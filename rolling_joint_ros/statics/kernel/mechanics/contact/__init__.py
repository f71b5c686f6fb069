"""Contact between the links' capsules and rigid obstacles. `touching.py` says how it is kept."""

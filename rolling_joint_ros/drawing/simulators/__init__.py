"""A mechanism for other tools: a model for MuJoCo, and a URDF for planners."""

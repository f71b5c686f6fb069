"""What the solver does backwards: derivatives, tip targets and the force at the tip."""

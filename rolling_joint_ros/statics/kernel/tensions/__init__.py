"""For given lengths or a given tip pose: the tensions whose equilibrium comes closest.

`for_lengths.py` and `for_tip.py` have the methods, step by step. `for_force.py` turns the question
round, and finds the force that explains tensions and lengths.
"""

"""For given lengths or a given pose: the commands whose equilibrium comes closest.

`least_squares.py` has the search. `for_lengths.py` and `for_pose.py` use it, step by step.
`for_force.py` turns the question round, and finds the force that explains tensions and lengths.
"""

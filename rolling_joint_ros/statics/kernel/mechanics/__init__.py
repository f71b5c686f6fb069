"""For given contacts and tensions: where the links are, and what is left unbalanced at each joint.

`model.py` holds the parts, and lists the terms of the energy.
"""

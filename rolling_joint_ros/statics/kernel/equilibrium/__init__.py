"""For given tensions, or a law for them: the contacts at which every joint is in balance.

`routes.py` chooses the method, and `descent.py` has the main loop.
"""

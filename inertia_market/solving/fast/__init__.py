"""Our own search, with one file for each technique. A reader who skips it misses no mathematics.

`options.py` lists the techniques, `engine.py` is the door, and `steps.py` puts them in order.
"""

"""The compiled kernel: kinematics and distances, batched over time.

It is plain C++ behind ctypes, so it needs no NumPy or Python headers, and it
releases the interpreter lock while it runs.
"""

"""Compiled copies of the built-in models' equations, for the sampler's inner loop.

They only accelerate. The NumPy methods of each model's class are its definition, the tests hold
the kernels to those, and a subclass that changes an equation never reaches a kernel.
"""

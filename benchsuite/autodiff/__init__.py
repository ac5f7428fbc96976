"""Gradients of plain NumPy code: it is traced once, and replayed for a batch of points.

The slope g of a complex array z is such that the result changes by Re(Σ g·dz). So the rules of
holomorphic functions have no conjugates.
"""

from benchsuite.autodiff import elementwise, linear_algebra, moving, products, reductions

__all__ = ["elementwise", "linear_algebra", "moving", "products", "reductions"]  # they add rules

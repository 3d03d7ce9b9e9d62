"""Coupled flow and deformation in unsaturated soils, on FEniCSx.

The names that `__init__.pyi` lists, and those in `laws`, `conditions` and `lab`, are the public
interface. They load on first use, so that laws, element tests and fits work without DOLFINx.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

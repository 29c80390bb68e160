"""Conservative tracer transport on the cubed sphere, with an exact adjoint.

A `Solver` has the calls of the Fortran module, on NumPy arrays. Its log goes to the logger "cslr".
"""

import logging as _logging

from ._cslr import BalanceReport, Solver, Step, Summary, recognise
from ._cslr import __version__ as __version__

__all__ = ["BalanceReport", "Solver", "Step", "Summary", "recognise"]

# The library is silent until the program sets up its logging.
_logging.getLogger(__name__).addHandler(_logging.NullHandler())

"""Handing populations to other optimizers. Each library is imported only when it is used."""

from .for_mealpy import mealpy_solutions
from .for_pygmo import pygmo_population
from .for_pymoo import pymoo_sampling

__all__ = ["mealpy_solutions", "pygmo_population", "pymoo_sampling"]

"""The figures that Li, Yuan and Ren (2020) print, as (mean, deviation) on F1 to F5."""

Figures = dict[str, tuple[tuple[float, float], ...]]

CITATION = (
    'Li, Yuan and Ren, "Population initialization based on search space partition and Canopy '
    'K-means clustering", Control and Decision 35(11), 2020'
)

#: Table 1: milliseconds a run, in jMetal (Java) on a 3.2 GHz Core i5-3470.
TIME: Figures = {
    "Proposed": ((5090, 36.34), (4530, 19.65), (4340, 15.42), (4770, 39.64), (4130, 16.34)),
    "CBPI": ((5250, 65.38), (4980, 25.57), (4750, 23.78), (5080, 55.68), (4530, 28.41)),
    "PICCM": ((5630, 85.30), (5470, 39.55), (5250, 35.78), (5690, 100.38), (5190, 40.65)),
    "SBDI": ((5850, 93.18), (5610, 46.74), (5470, 36.38), (5930, 120.68), (5530, 58.67)),
}

#: Table 2: the final "fitness", which we read as the error. docs/reproduction.md says why.
ERROR: Figures = {
    "Proposed": ((3.33e3, 4.68e4), (3.54e4, 3.25e4), (4.83e3, 402), (15.8, 0), (16.2, 0)),
    "CBPI": ((4.01e3, 3.14e5), (4.68e4, 3.21e4), (6.68e3, 436), (31.6, 0), (32.5, 0)),
    "PICCM": ((4.85e5, 3.36e5), (5.38e5, 4.87e5), (7.08e3, 546), (382, 3.83), (436, 4.02)),
    "SBDI": ((6.78e5, 4.53e5), (1.18e6, 4.77e6), (1.52e4, 5.04e3), (407, 4.65), (527, 4.47)),
}

ERROR_RATIO = 0.03  # of SBDI's mean on F2
TIME_RATIO = 0.75  # of SBDI's mean on F5

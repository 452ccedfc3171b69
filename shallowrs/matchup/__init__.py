"""Pair two sensors' views of a stable site by how little its BRDF differs between them, and compare the sensors."""

from shallowrs.matchup.budget import band_adjustment, band_reflectance
from shallowrs.matchup.couples import Box, Couples, Matcher
from shallowrs.matchup.fronts import Fronts, Rules, solve_fronts
from shallowrs.matchup.history import trace_history
from shallowrs.matchup.nsga2 import Nsga2
from shallowrs.matchup.ratios import Ratios, estimate_ratios
from shallowrs.matchup.screening import Screened, screen
from shallowrs.matchup.tally import Tally, tally_couples
from shallowrs.matchup.views import Views

__all__ = [
    "Box",
    "Couples",
    "Fronts",
    "Matcher",
    "Nsga2",
    "Ratios",
    "Rules",
    "Screened",
    "Tally",
    "Views",
    "band_adjustment",
    "band_reflectance",
    "estimate_ratios",
    "screen",
    "solve_fronts",
    "tally_couples",
    "trace_history",
]

"""The terms that a report explains where they first appear. They are also the manual's glossary."""

from __future__ import annotations

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    pattern: str  # whole words; a small letter also finds a capital
    meaning: str


# fmt: off
TERMS = (
    Term("4SM", "4SM", "Yann Morel's way of finding depth from the colours of one image, with no soundings."),
    Term("95% interval", "95% intervals?",
         "The range around a value that should hold the truth 19 times in 20."),
    Term("Aerosol thickness", "aerosol (?:optical )?thickness|aot",
         "How much haze dims green light (550 nm) on its way down: 0.05 is very clear air, 0.5 thick haze."),
    Term("Air mass", "air mass", "The length of the light's path through the air, with 1 for straight up."),
    Term("Albedo", "(?<!spherical )albedos?", "The share of light that a surface sends back, from 0 to 1."),
    Term("Attenuation", "attenuations?",
         "How fast light fades on its way to the bottom and back, per metre of depth. Red fades fastest."),
    Term("Bias", "bias", "The mean error. Of depths, a positive bias means that the map is too deep."),
    Term("Box", "box(?:es)?", "A rule that couples two views when each of their angles differs by under a set amount."),
    Term("BRDF", "BRDF",
         "Bidirectional reflectance distribution function: how a surface's brightness changes with the directions of "
         "the sun and the sensor."),
    Term("Brightest Pixels Line", "brightest pixels line",
         "How the brightest bottom, usually sand, fades with depth in two bands. Its slope tells the water's clarity."),
    Term("CATZOC", "CATZOC",
         "The International Hydrographic Organization's grades of survey quality, from A1 (best) to D. Only their "
         "limit on depth error is tested here, not their demands on position or on finding every hazard."),
    Term("Composite", "composites?", "One depth map fused from several images of the same place."),
    Term("Couple", "couples?",
         "Two views of a site, one by each sensor, at angles so alike that it should look equally bright in both."),
    Term("Coverage", "coverage", "The share of the measured places for which the map gives a depth."),
    Term("Datum", "datum", "The level that depths are measured down from, such as mean sea level."),
    Term("Drift", "drifts?", "The steady change of a sensor's response over the years."),
    Term("Front", "fronts?",
         "The limit of how far the sun's and the sensor's directions may differ between two views before the site's "
         "brightness differs by more than is allowed, usually 1%. Views inside it are coupled."),
    Term("G", "G",
         "How much two spectra differ in shape, whatever their brightness: one less the cosine of the angle between "
         "them. 0 is the same shape, and 0.001 is an angle of 2.6 degrees."),
    Term("Gain and offset", "gains?",
         "What a band's measurements are multiplied by, and what is then added, to correct them."),
    Term("Gate", "gates?",
         "An automatic check of quality. One that fails keeps the product from being published; a warning does not."),
    Term("Glint", "glint|deglint(?:ed|ing)",
         "Sunlight mirrored by waves. It hides the light from below, and is taken off."),
    Term("Jerlov type", "jerlov",
         "A scale of water clarity, from I (the clearest ocean) through IA, IB, II and III to murky coastal water. "
         "\"II + 0.3\" lies three tenths of the way from II to the next type."),
    Term("Left out", "(?:g|rmse) left out|left out(?=:)|leaving one target out",
         "Predicted by a calibration that was made without that target, and so a fair test of it."),
    Term("Ls - Lsw", "Ls - Lsw", "A pixel's signal less that of deep water: the light that comes from the bottom."),
    Term("Matchup", "matchups?", "A comparison of two sensors over a site that hardly changes, such as a desert."),
    Term("Optically deep", "optically deep",
         "Water through which no bottom can be seen. It may be deep, or shallow over a very dark bottom."),
    Term("Overpass", "overpass(?:es)?", "One passage of a satellite over the site."),
    Term("Path radiance", "path radiance", "Light that the air scatters into the sensor before it meets the ground."),
    Term("Quadrature", "quadrature", "Independent errors add as the root of the sum of their squares."),
    Term("Reflectance", "reflectances?", "How bright a surface is, from 0 for black to 1 for a perfect matt white."),
    Term("Residual", "residuals?", "What is left when a measurement is taken from the value that was found for it."),
    Term("RMSE", "RMSE", "Root mean square error: the typical size of an error, in which large ones count for more."),
    Term("Sea truth", "sea truth", "Depths measured by sounder or lidar, against which the map is graded."),
    Term("Sigma", "sigmas?", "One standard uncertainty. About two errors in three should be smaller."),
    Term("Soil Line", "soil line", "The colours that the bottom would have with no water on it, from dark to bright."),
    Term("Spec", "spec", "The short YAML file that describes a job: its inputs and its options."),
    Term("Spherical albedo", "spherical albedo", "The share of the ground's light that the air sends down again."),
    Term("Triangle", "triangles?",
         "Three sensors compared in pairs: A over B, times B over C, should equal A over C."),
    Term("Turbidity, plume", "turbidity|plumes?",
         "Sediment in the water. It hides the bottom, and can look like a shoal."),
    Term("Workspace", "workspace", "The folder that holds specs, products and their catalogue."),
    Term("Zenith", "zeniths?", "An angle from straight overhead. An azimuth is a compass direction."),
)
# fmt: on


def _finder(term: Term) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w-])(?:{term.pattern})(?!\w)", re.IGNORECASE * term.pattern.islower())


class Glossary:
    """Gives each term once, for the first text that uses it."""

    def __init__(self) -> None:
        self._unexplained = {term: _finder(term) for term in TERMS}

    def new_in(self, *texts: str) -> list[Term]:
        text = "\n".join(texts)
        found = {term: match.start() for term, finder in self._unexplained.items() if (match := finder.search(text))}
        for term in found:
            del self._unexplained[term]
        return sorted(found, key=found.__getitem__)

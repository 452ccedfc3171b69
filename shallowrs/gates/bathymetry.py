"""What a depth map must show before it is published."""

from __future__ import annotations

from shallowrs.bathymetry.accuracy import LEAST_TRUTH
from shallowrs.bathymetry.deep_water import GREENEST
from shallowrs.bathymetry.zero_depth import DIMMEST_SAND
from shallowrs.gates.gate import Gate
from shallowrs.specs.bathymetry import BathymetrySpec

_ANOTHER_SCENE = "Try a scene with clearer water, or leave out plumes and haze with `areas.exclude`."
_UNCLIPPED = (
    "An atmospheric correction has cut off the dark end. Such values count only as bounds, "
    "so the top-of-atmosphere scene would give better depths."
)
_BAND_ORDER = "Check the order of `wavelengths_nm`. "

BLIND = (
    Gate("water_share", "the share of the scene that is open water", "Check `scene.units` and the crop.", min=0.005),
    Gate(
        "deep_water_pixels",
        "the number of sampled pixels of optically deep water",
        "Widen the crop to take in deep water, or draw `areas.deep_water`.",
        min=200,
    ),
    Gate(
        "clipped_green_share",
        "the share of deep water clipped at green's lowest value",
        _UNCLIPPED,
        max=0.3,
        level="warning",
    ),
    Gate(
        "clipped_red_share",
        "the share of deep water clipped at red's lowest value",
        _UNCLIPPED,
        max=0.3,
        level="warning",
    ),
    Gate(
        "darker_than_deep_share",
        "the share of the water that is darker than what was taken for deep water",
        "Unless that is cloud shadow, the water taken for deep shows a bottom or a plume: "
        "draw `areas.deep_water` over the darkest open sea.",
        max=0.1,
        level="warning",
    ),
    Gate(
        "bottom_pixels",
        "the number of sampled pixels that show a bottom",
        "Check that the scene holds shallow water, and crop a large one to it.",
        min=200,
    ),
    Gate(
        "red_without_blue_share",
        "the share of the bottom that shows in red but not in blue",
        _BAND_ORDER + "Red and blue look swapped.",
        max=0.15,
    ),
    Gate(
        "deep_green_less_red",
        "the reflectance of deep water in green less that in red",
        "Only muddy water is redder than green: check the order of `wavelengths_nm`. "
        "Much greener water shows a bottom: widen the crop to take in deep water.",
        min=-0.005,
        max=GREENEST,
        level="warning",
    ),
    Gate(
        "shallow_pixels",
        "the number of sampled pixels whose bottom shows in red",
        "Widen the crop to take in water less than 4 m deep.",
        min=30,
    ),
    # Twice what counts as a bottom in red. Whitecaps and plumes pass that by little, and true shoals many times over.
    Gate(
        "shallow_contrast",
        "the red of the shallowest bottoms, over the noise of deep water",
        "What fixes zero depth may be whitecaps or a plume, and every depth far too shallow. "
        "Widen the crop to take in a shore or a reef flat.",
        min=12,
    ),
    Gate(
        "brightest_bottom_green",
        "the reflectance in green of the brightest bottom",
        "Check `scene.scale`. Unless the sea bed is mud or dark sand, what was taken for a shoal lies deeper: "
        "heed `depth_uncertainty`, or widen the crop to take in shallow sand.",
        min=DIMMEST_SAND,
        level="warning",
    ),
    Gate(
        "line_scatter",
        "the scatter about the Brightest Pixels Line, in ln",
        _BAND_ORDER + _ANOTHER_SCENE,
        max=0.15,
        level="warning",
    ),
    Gate(
        "soil_line_scatter",
        "the scatter of bottoms about the Soil Line, as a share of the brightest",
        "The shallows differ much in colour, or the water over them does. " + _ANOTHER_SCENE,
        max=0.2,
    ),
    Gate(
        "water_type_misfit",
        "the distance of the lines' slopes from any Jerlov water, in standard errors",
        _BAND_ORDER + "If it is right, draw `areas.deep_water` or set `parameters.water_type`.",
        max=5,
    ),
    # From pure water to Jerlov's coastal type 5, in which a bottom is lost within 5 m.
    Gate("attenuation_green", "two-way attenuation in green, in 1/m", _ANOTHER_SCENE, min=0.08, max=0.65),
    Gate(
        "depth_scale_error",
        "the relative error of depth that doubt about the water type leaves",
        _BAND_ORDER + "If you know the water, set `parameters.water_type`.",
        max=0.5,
    ),
    Gate(
        "usable_share",
        "the share of the water that shows something other than deep water and gets a depth",
        _ANOTHER_SCENE,
        min=0.2,
    ),
    Gate(
        "turbidity",
        "what suspended sediment adds to green, as a share of the brightest bottom",
        "Plumes can pass for a bottom, so heed `depth_uncertainty`. " + _ANOTHER_SCENE,
        max=0.025,
        level="warning",
    ),
)
WITH_TUNING = (
    Gate(
        "tuning_scale",
        "the median sounding over the median blind depth",
        "If the soundings are in feet or centimetres, set `tuning.soundings.units`. Check `tide_m` too.",
        max=2,
    ),
    # Halfway, in ratio, from a fathom to the worst that blind depths have been.
    Gate(
        "tuning_least_scale",
        "the soundings over the blind depths, in the median or in their spread if that is more",
        "If the soundings are in fathoms, set `tuning.soundings.units`.",
        min=0.63,
    ),
    Gate(
        "tuning_blunder_share",
        "the share of the soundings that the others cannot explain",
        "They count for little. Check their positions, and that all have one unit and one datum.",
        max=0.15,
        level="warning",
    ),
    Gate(
        "tuning_gain_m",
        "the fall in RMSE that tuning brings at held-out soundings, in metres",
        "The soundings are too few or too close together to improve on the blind depths.",
        min=-0.1,
        level="warning",
    ),
)
WITH_TRUTH = (
    Gate(
        "truth_above_water_share",
        "the share of the sea truth that lies above the water where the image shows sea",
        "Check `seatruth.positive`, `tide_m` and `seatruth.datum_offset_m`.",
        max=0.5,
    ),
    Gate(
        "graded_pixels",
        "the most pixels with both sea truth and a depth in any one range of depth",
        "They are too few to validate the product, and no range is graded.",
        min=LEAST_TRUTH,
        level="warning",
    ),
    Gate("rmse_m", "the RMSE against sea truth, in metres", "See the residual map, and try `tuning`.", max=2.5),
    Gate(
        "bias_m",
        "the mean of depth less sea truth, in metres",
        "Check `tide_m` and `seatruth.datum_offset_m`.",
        min=-1.5,
        max=1.5,
    ),
    Gate(
        "coverage",
        "the share of sea truth, down to the deepest reliable depth, that got a depth",
        "See the map of flags for what hides the bottom.",
        min=0.5,
    ),
)


def default_gates(spec: BathymetrySpec) -> list[Gate]:
    return [*BLIND, *(WITH_TUNING if spec.tuning else ()), *(WITH_TRUTH if spec.seatruth else ())]

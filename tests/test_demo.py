import rasterio
from rasterio.coords import disjoint_bounds

from shallowrs.demo import bathymetry, composite


def test_the_two_reefs_lie_apart_and_each_with_its_truth(tmp_path):
    def bounds(name):
        with rasterio.open(tmp_path / "inputs" / f"{name}.tif") as file:
            return file.bounds

    for kind in (bathymetry, composite):
        kind.prepare(tmp_path)
    assert (bounds("reef"), bounds("simulated-2024-05-02")) == (bounds("reef-depth"), bounds("lagoon-depth"))
    assert disjoint_bounds(bounds("reef"), bounds("simulated-2024-05-02"))

"""Matchups combined: real ones from Libya-4 and Dome C, and made-up ones whose answer is known."""

import numpy as np
import pytest
import xarray as xr

import shallowrs
from shallowrs.errors import InputError
from shallowrs.pipelines.matchup.stored import ratio_at


def failures(result):
    return {gate.name: gate.message for gate in result.gates if not gate.passed}


@pytest.fixture
def combine(tmp_path):
    def member(index, sensor, reference, ratio, doubt=0.002, year=2010, drift=0.0, band="nir", nm=865.0):
        values = {
            "ratio": ratio,
            "ratio_uncertainty": doubt * ratio,
            "drift_per_year": drift,
            "drift_uncertainty": 1e-5,
        }
        values |= {"wavelength": nm, "reference_wavelength": 865.0, "epoch": np.datetime64(str(year), "ns")}
        attrs = {
            "kind": "matchup",
            "title": f"site-{index}",
            "spectrally_adjusted": 1,
            "time": f"{year + 3}-01-01T00:00Z",
        }
        attrs |= {"format_version": 1, "sensor_name": sensor, "reference_name": reference}
        product = xr.Dataset({name: ("band", [value]) for name, value in values.items()}, {"band": [band]}, attrs)
        product.set_coords(["wavelength", "reference_wavelength"]).to_zarr(
            tmp_path / f"{index}.zarr", mode="w", zarr_format=2
        )
        return {"matchup": {"path": tmp_path / f"{index}.zarr"}}

    def combine(*members):
        matchups = [member(at, *m[:3], **(m[3] if len(m) > 3 else {})) for at, m in enumerate(members)]
        return shallowrs.run(
            {"kind": "intercomparison", "name": "all", "matchups": matchups}, tmp_path / "home", prefect=False
        )

    return combine


@pytest.mark.usefixtures("undrawn")
def test_sites_are_brought_to_one_date_and_one_direction(combine):
    result = combine(
        ("A", "B", 1.05, {"year": 2008, "drift": 0.01}),
        ("B", "A", 1 / 1.05 / 1.01**4, {"year": 2012, "drift": 1 / 1.01 - 1}),
    )
    product = xr.open_zarr(result.product).load()
    assert (result.status, result.metrics["site_agreement"]) == ("published", pytest.approx(0, abs=0.05))
    assert product.ratio.item() == pytest.approx(1.05 * 1.01**2, rel=1e-4)
    assert result.metrics["ratio_uncertainty"] == pytest.approx(0.002 / np.sqrt(2), rel=0.01)
    assert ratio_at(product, np.datetime64("2008-01-01")).item() == pytest.approx(1.05, rel=1e-4)


@pytest.mark.usefixtures("undrawn")
def test_a_site_that_disagrees_is_named_and_widens_the_uncertainty(combine):
    result = combine(("A", "B", 1.0), ("A", "B", 1.001), ("A", "B", 1.03))
    assert (result.status, list(failures(result))) == ("rejected", ["site_agreement"])
    assert "'site-2' gives 1.0300" in failures(result)["site_agreement"]
    assert result.metrics["ratio_uncertainty"] == pytest.approx(np.log([1, 1.001, 1.03]).std(ddof=1) / np.sqrt(3))


@pytest.mark.parametrize(("third", "status"), [(1 / 1.02 / 1.05, "published"), (1 / 1.05, "rejected")])
def test_a_triangle_closes_or_is_rejected(combine, third, status):
    result = combine(("A", "$B^ <i>", 1.02), ("$B^ <i>", "C", 1.05), ("C", "A", third))
    assert result.status == status
    assert xr.open_zarr(result.product).closure.values.item() == pytest.approx(1.02 * 1.05 * third - 1, abs=1e-9)
    assert "A, $B^ &lt;i&gt;, C" in result.report.read_text()


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (("A", "B", 1.0), "listed twice"),
        (("A", "C", 1.1), "no two are of the same sensors"),
        (("A", "A", 1.1), "both 'A'"),
        (("A", "B", 1.1, {"band": "red"}), "none of the first matchup's bands"),
        (("A", "B", 1.1, {"nm": 665.0}), "at 665 nm here, and at 865 nm before"),
    ],
)
def test_what_cannot_be_combined_says_why(combine, second, message):
    with pytest.raises(InputError, match=message):
        combine(("A", "B", 1.0), second)


@pytest.mark.usefixtures("undrawn")
def test_meris_over_modis_is_the_same_over_sand_and_snow(data, tmp_path):
    responses = {"sensor": "MERIS_BAND_12", "reference": "MODISA_BAND_21"}
    band = {"name": "nir", "sensor": 865, "reference": 857}
    band |= {f"{side}_response": {"path": data / f"libya4/srf/RSR_{name}.txt"} for side, name in responses.items()}
    for site, folder in (("Libya4", data / "libya4/dimitri"), ("DomeC", data / "domec")):
        meris, modis = (
            {"path": folder / f"{name}_{site}.sav"} for name in ("MERIS_3rd_Reprocessing", "MODISA_Collection_5")
        )
        spec = {"kind": "matchup", "name": site, "sensor": meris, "reference": modis, "brdf": {"observations": modis}}
        spectra = [{"path": folder / f"TOA_{site}.txt"}]
        shallowrs.run(spec | {"bands": [band], "site_spectra": spectra}, tmp_path, prefect=False)
    matchups = [{"matchup": {"catalog": site}} for site in ("Libya4", "DomeC")]
    result = shallowrs.run({"kind": "intercomparison", "name": "both", "matchups": matchups}, tmp_path, prefect=False)
    assert result.metrics["site_agreement"] < 2
    assert result.metrics["ratio_uncertainty"] < 0.005
    assert xr.open_zarr(result.product).pair.values.tolist() == ["MERIS / MODIS"]

"""Has Python's asdf and gwcs write images in the layout of Roman's schemas.

roman_files.py samples FOLDER    an exposure and a mosaic, as they are kept in Tests/Roman/current
roman_files.py variants FOLDER   whole detectors, older layouts, and files that must be refused
roman_files.py convert FOLDER GAIN FITS...   simulated exposures, in DN/s with a gain file; a mosaic; its map

The first two also write answers.json, with the sky positions that gwcs gives and the sums of the arrays.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import asdf
import gwcs
import numpy as np
from asdf.tagged import TaggedDict
from astropy import coordinates, units
from astropy.io import fits
from astropy.modeling import Model, models
from astropy.time import Time
from astropy.wcs import WCS
from gwcs import coordinate_frames as frames
from gwcs.geometry import CartesianToSpherical, SphericalToCartesian

Tree = dict[str, Any]
Shape = tuple[int, int]

DETECTOR: Shape = (4088, 4088)
SMALL: Shape = (20, 30)
V2, V3 = 1312.9, -1040.8  # arcseconds: about the centre of WFI01
HAS_FLOAT16 = int(asdf.__version__.split(".")[0]) >= 4
random = np.random.default_rng(19)


def pair(model: Model) -> Model:
    return model & model.copy()


def distortion() -> Model:
    """From pixels to V2 and V3, by polynomials of the fifth degree that move a corner by some ten pixels."""
    axes = []
    for linear in ({"c1_0": 0.1103, "c0_1": 0.0003}, {"c1_0": -0.0002, "c0_1": 0.1082}):
        terms = {
            f"c{i}_{j}": random.normal() * 0.3 ** (i + j - 2) / 2044.0 ** (i + j)
            for i in range(6)
            for j in range(6 - i)
            if i + j > 1
        }
        axes.append(models.Polynomial2D(5, **linear, **terms))
    cosine, sine = np.cos(np.radians(-60)), np.sin(np.radians(-60))
    turn = models.Polynomial2D(1, c1_0=-cosine, c0_1=sine) & models.Polynomial2D(1, c1_0=sine, c0_1=cosine)
    both = models.Mapping((0, 1, 0, 1))
    centre = pair(models.Shift(1)) | pair(models.Shift(-2044.5))
    return centre | both | axes[0] & axes[1] | both.copy() | turn | models.Shift(V2) & models.Shift(V3)


def to_vector() -> Model:
    return pair(models.Scale(1 / 3600)) | SphericalToCartesian(wrap_lon_at=180)


def correction() -> Model:
    """A shift, a turn and a scale in the tangent plane at the detector's centre, as tweakreg adds them."""
    aim = models.RotationSequence3D([V2 / 3600, -V3 / 3600, 25], "zyx")
    flatten = models.Mapping((0, 1, 2)) / models.Mapping((0, 0, 0), n_inputs=3) | models.Mapping((1, 2))
    move = models.AffineTransformation2D([[1.0001, 2e-4], [-2e-4, 1.0001]], [3e-6, -2e-6])
    lift = models.Mapping((0, 0, 1)) | models.Const1D(1) & models.Identity(2)
    back = aim.inverse | CartesianToSpherical(wrap_lon_at=180) | pair(models.Scale(3600))
    return to_vector() | aim | flatten | move | lift | back


def chain(steps: list[tuple[str, Model]], shape: Shape, system: Any = None) -> gwcs.WCS:
    world = frames.CelestialFrame(reference_frame=coordinates.ICRS() if system is None else system, name="world")
    plane = [
        (frames.Frame2D(name=name, unit=(units.arcsec if "v2" in name else units.pix,) * 2), step)
        for name, step in steps
    ]
    wcs = gwcs.WCS([*plane, (world, None)])
    wcs.bounding_box = ((-0.5, shape[1] - 0.5), (-0.5, shape[0] - 0.5))
    return wcs


def pointing(ra: float, dec: float, roll: float, v2: float = V2, v3: float = V3) -> Model:
    attitude = models.RotationSequence3D([v2 / 3600, -v3 / 3600, roll, dec, -ra], "zyxyz")
    return to_vector() | attitude | CartesianToSpherical(wrap_lon_at=360)


def exposure_wcs(shape: Shape, ra: float = 53.1, dec: float = -27.8, is_tweaked: bool = False) -> gwcs.WCS:
    aberration = pair(models.Scale(1.00008)) | models.Shift(-0.00008 * V2) & models.Shift(-0.00008 * V3)
    sky = pointing(ra, dec, 25)
    rest = [("v2v3vacorr", correction()), ("v2v3corr", sky)] if is_tweaked else [("v2v3vacorr", sky)]
    return chain([("detector", distortion()), ("v2v3", aberration), *rest], shape)


# A sky cell lies far from the centre of its projection.
CELL = {"x_ref": 31234.5, "y_ref": -20110.5, "ra_ref": 0.2, "dec_ref": 65.0, "pixel_scale_ref": 0.055 / 3600}
CELL_MATRIX = [[-0.8, 0.6], [0.6, 0.8]]


def cell_projection(projection: Model | None = None) -> Model:
    return (
        models.Shift(-CELL["x_ref"]) & models.Shift(-CELL["y_ref"])
        | models.AffineTransformation2D(CELL_MATRIX)
        | pair(models.Scale(CELL["pixel_scale_ref"]))
        | (projection or models.Pix2Sky_TAN())
        | models.RotateNative2Celestial(CELL["ra_ref"], CELL["dec_ref"], 180)
    )


def tagged(name: str, tree: Tree, version: str = "2.1.0") -> TaggedDict:
    return TaggedDict(tree, f"asdf://stsci.edu/datamodels/roman/tags/{name}-{version}")


def exposure(shape: Shape, wcs: gwcs.WCS | None, element: str = "F158", detector: str = "WFI01") -> Tree:
    is_spectrum = element in ("GRISM", "PRISM")
    meta = {
        "instrument": {"name": "WFI", "detector": detector, "optical_element": element},
        "exposure": {
            "type": "WFI_SPECTRAL" if is_spectrum else "WFI_IMAGE",
            "start_time": Time("2027-03-01T12:00:00"),
            "exposure_time": 302.5,
            "effective_exposure_time": 290.25,
        },
        "observation": {"program": 1, "visit_id": "0000101001001001001"},
        "photometry": {
            "conversion_megajanskys": None if is_spectrum else 0.75,
            "pixel_area": None if is_spectrum else 2.8e-13,
        },
        "cal_step": {"ramp_fit": "COMPLETE", "flat_field": "SKIPPED" if is_spectrum else "COMPLETE"},
        "wcs": wcs,
    }
    if shape == DETECTOR:
        data = np.broadcast_to(np.arange(shape[0], dtype="f4")[:, None], shape).copy()
        return {"meta": meta, "data": data, "err": data}
    flags = np.zeros(shape, "u4")
    flags[1, :4] = 1, 4, 1 << 12, 1 << 31
    errors = random.uniform(0.01, 0.3, shape).astype("f2" if HAS_FLOAT16 else "f4")
    return {"meta": meta, "data": random.normal(size=shape).astype("f4"), "err": errors, "dq": flags}


def mosaic(transform: Model, system: Any = None) -> Tree:
    meta = {
        "instrument": {"name": "WFI", "optical_element": "F184"},
        "coadd_info": {"exposure_time": 900.0},
        "wcs": chain([("detector", transform)], SMALL, system),
    }
    data = random.normal(size=SMALL).astype("f4")
    data[0, 0] = np.nan
    return {"meta": meta, "data": data, "err": np.full(SMALL, 0.5, "f4"), "weight": np.ones(SMALL, "f4")}


def segmentation(shift: float) -> Tree:
    """A mosaic's map, which has a wcsinfo and no gwcs. With a shift, the wcsinfo disagrees with itself."""
    x, y = np.array([0, 0, 1, 1]) * SMALL[1] - 0.5, np.array([0, 1, 1, 0]) * SMALL[0] - 0.5
    corners = " ".join(f"{value:.9f}" for value in np.transpose(cell_projection()(x + shift, y)).flat)
    info = {**CELL, "projection": "TAN", "rotation_matrix": CELL_MATRIX, "s_region": f"POLYGON ICRS  {corners}"}
    return {"meta": {"wcsinfo": info}, "data": random.integers(0, 9, SMALL).astype("u4")}


class Folder:
    """Writes files, and keeps Python's answers for them."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self.answers: Tree = {}

    def write(self, name: str, tree: TaggedDict, compression: str | None = "lz4") -> None:
        asdf.AsdfFile({"roman": tree}).write_to(self.path / f"{name}.asdf", all_array_compression=compression)

    def answer(self, name: str, tree: TaggedDict, compression: str | None = "lz4", sky: Model | None = None) -> None:
        """Writes a file. Each sum weighs a pixel by its index, so that it shows their order too."""
        self.write(name, tree, compression)
        rows, columns = tree["data"].shape
        x, y = (axis.ravel() for axis in np.meshgrid(*(np.linspace(-0.5, n - 0.5, 7) for n in (columns, rows))))
        ra, dec = (sky or tree["meta"]["wcs"].forward_transform)(x, y)
        keys = ["data"] if rows > SMALL[0] else ["data", "err", "dq"]
        arrays = {key: np.asarray(tree[key]) for key in keys if key in tree}
        if "var_rnoise" in tree:
            arrays["err"] = np.sqrt(tree["var_rnoise"] + tree["var_poisson"])
        sums = {key: float(np.nan_to_num(a).ravel() @ np.arange(1.0, a.size + 1)) for key, a in arrays.items()}
        self.answers[name] = {"points": np.transpose([x, y, ra, dec]).tolist(), "sums": sums}

    def close(self) -> None:
        versions = {"asdf": asdf.__version__, "gwcs": gwcs.__version__}
        (self.path / "answers.json").write_text(json.dumps({**versions, **self.answers}) + "\n")


def samples(folder: Folder) -> None:
    from gwcs.fitswcs import FITSImagingWCSTransform

    folder.answer("exposure", tagged("wfi_image", exposure(SMALL, exposure_wcs(SMALL, is_tweaked=True))))
    projection = FITSImagingWCSTransform(
        models.Pix2Sky_TAN(),
        crpix=[CELL["x_ref"], CELL["y_ref"]],
        crval=[CELL["ra_ref"], CELL["dec_ref"]],
        cdelt=[CELL["pixel_scale_ref"], 1.01 * CELL["pixel_scale_ref"]],
        pc=CELL_MATRIX,
    )
    folder.answer("mosaic", tagged("wfi_mosaic", mosaic(projection)))
    folder.close()


def variants(folder: Folder) -> None:
    def small(**changes: Any) -> Tree:
        tree = {**exposure(SMALL, exposure_wcs(SMALL)), **changes}
        return {key: value for key, value in tree.items() if value is not None}

    folder.answer("detector", tagged("wfi_image", exposure(DETECTOR, exposure_wcs(DETECTOR, 0.01, 89.97), "GRISM")))
    wide = np.random.default_rng(1).normal(size=(SMALL[0] + 8, SMALL[1] + 8))
    views = small(data=wide.astype(">f4")[4:-4, 4:-4], err=np.asfortranarray(np.abs(wide[8:, 8:])))
    folder.answer("views", tagged("wfi_image", views), None)
    variances = {key: random.uniform(0.1, 1, SMALL).astype("f4") for key in ("var_poisson", "var_rnoise")}
    folder.answer("variances", tagged("wfi_image", small(err=None, **variances)), "zlib")
    older = exposure(SMALL, exposure_wcs(SMALL, 359.999, 0, is_tweaked=True))
    older.update({key: older[key] * units.count / units.s for key in ("data", "err")})
    older["meta"]["photometry"] = {
        "conversion_megajanskys": 0.75 * units.MJy / units.sr,
        "pixelarea_steradians": 2.8e-13 * units.sr,
    }
    folder.answer("older", tagged("wfi_image", older, "1.0.0"))
    fluxes = small()
    fluxes["meta"]["cal_step"]["flux"] = "COMPLETE"
    fluxes["meta"]["background"] = {"level": 0.25, "subtracted": False}
    folder.answer("fluxes", tagged("wfi_image", fluxes))
    bare = small(dq=None)
    bare["meta"] = {key: bare["meta"][key] for key in ("instrument", "wcs")}
    folder.answer("bare", tagged("wfi_image", bare))
    folder.answer("cell", tagged("wfi_mosaic", mosaic(cell_projection())))
    folder.answer("map", tagged("mosaic_segmentation_map", segmentation(0)), sky=cell_projection())
    copied = segmentation(0)
    copied["meta"]["wcsinfo"].update(rotation_matrix=[], orientation_ref=float(np.degrees(np.arctan2(0.6, 0.8))))
    folder.answer("map-without-matrix", tagged("mosaic_segmentation_map", copied), sky=cell_projection())

    folder.write("shifted-map", tagged("mosaic_segmentation_map", segmentation(1)))
    folder.write("no-wcs", tagged("wfi_image", exposure(SMALL, None)))
    folder.write("no-errors", tagged("wfi_image", small(err=None)))
    folder.write("other-shape", tagged("wfi_image", small(dq=np.zeros((3, 4), "u4"))))
    folder.write("other-detector", tagged("wfi_image", exposure(SMALL, exposure_wcs(SMALL), detector="WFI19")))
    folder.write("ramp", tagged("wfi_science_raw", small()))
    folder.write("bzip2", tagged("wfi_image", small()), "bzp2")
    folder.write("galactic", tagged("wfi_mosaic", mosaic(cell_projection(), coordinates.Galactic())))
    folder.write("stereographic", tagged("wfi_mosaic", mosaic(cell_projection(models.Pix2Sky_STG()))))
    radians = cell_projection()[:-1] | models.RotateNative2Celestial(*[0.1, 1.1, np.pi] * units.rad)
    folder.write("radians", tagged("wfi_mosaic", mosaic(radians)))
    scaled = models.AffineTransformation2D(np.eye(2) * units.deg, [0, 0] * units.deg)
    scaled.input_units_equivalencies = {axis: units.pixel_scale(2e-5 * units.deg / units.pix) for axis in "xy"}
    rotation = models.RotateNative2Celestial(*[10, 20, 180] * units.deg)
    folder.write("equivalent", tagged("wfi_mosaic", mosaic(scaled | models.Pix2Sky_TAN() | rotation)))
    ripple = models.Const1D(0.05) / models.Polynomial1D(2, c0=26, c1=-10, c2=1) + models.Identity(1)
    folder.write("rippled", tagged("wfi_mosaic", mosaic(ripple & models.Identity(1) | cell_projection())))
    folder.close()


def steradians(sky: WCS) -> float:
    return float(np.radians(1) ** 2 * abs(np.linalg.det(sky.pixel_scale_matrix)))


def brightness(header: fits.Header, sky: WCS) -> float:
    """The MJy/sr of one electron a second."""
    return 1e17 * header["PHOTFLAM"] * header["PHOTPLAM"] ** 2 / 2.99792458e18 / steradians(sky)


def through_telescope(sky: WCS, shape: Shape) -> gwcs.WCS:
    """A TAN with SIP as the gwcs of an exposure, with V2 to the east and V3 to the north."""
    axes = [
        models.Polynomial2D(2, **{f"c{i}_{j}": terms[i, j] + ((i, j) == own) for i in range(3) for j in range(3 - i)})
        for terms, own in ((sky.sip.a, (1, 0)), (sky.sip.b, (0, 1)))
    ]
    centre = models.Shift(1 - sky.wcs.crpix[0]) & models.Shift(1 - sky.wcs.crpix[1])
    scale = models.AffineTransformation2D(3600 * sky.pixel_scale_matrix)
    ideal = centre | models.Mapping((0, 1, 0, 1)) | axes[0] & axes[1] | scale
    wcs = chain([("detector", ideal), ("v2v3", pointing(*sky.wcs.crval, 0, 0, 0))], shape)
    assert np.allclose(sky.all_world2pix(*wcs(0, 0), 0), 0, atol=0.002)
    return wcs


def convert_exposure(folder: Folder, gain: float, hdus: fits.HDUList, visits: dict[Any, int]) -> None:
    """Each element at each position angle is a visit of its own, as in Roman's surveys."""
    header, rates, sky = hdus[0].header + hdus["SCI"].header, hdus["SCI"].data, WCS(hdus["SCI"].header)
    element, detector = header["FILTER"], hdus["SCI"].header.get("DETECTOR", "WFI01")
    tree = exposure(SMALL, through_telescope(sky, rates.shape), element, detector)
    tree.update(data=(rates / gain).astype("f4"), dq=hdus["DQ"].data.astype("u4"))
    tree["err"] = (hdus["ERR"].data / gain).astype(tree["err"].dtype)

    key = (element, header["PA_V3"])
    visits[key] = visits.get(key, 0) + 1
    meta, visit = tree["meta"], f"0000101001001{list(visits).index(key) + 1:03}001"
    meta["observation"]["visit_id"] = visit
    meta["exposure"].update(start_time=Time(header["EXPSTART"], format="mjd"), exposure_time=header["EXPTIME"])
    meta["ref_file"] = {"gain": "crds://roman_wfi_gain_0001.asdf"}
    if element.startswith("F"):
        meta["photometry"] = {"conversion_megajanskys": gain * brightness(header, sky), "pixel_area": steradians(sky)}
        meta["cal_step"]["tweakreg"] = "COMPLETE"
    folder.write(f"r{visit}_{visits[key]:04}_{detector}_{element}_cal".lower(), tagged("wfi_image", tree))
    gains = np.pad(np.full(rates.shape, gain, "f4"), 4)
    folder.write("roman_wfi_gain_0001", tagged("reference_files/gain", {"meta": {"reftype": "GAIN"}, "data": gains}))


def convert_mosaic(folder: Folder, image: fits.PrimaryHDU) -> None:
    sky, scale = WCS(image.header), abs(image.header["CD2_2"])
    (x, y), (ra, dec), matrix = sky.wcs.crpix - 1, sky.wcs.crval, sky.pixel_scale_matrix
    if image.header["BITPIX"] > 0:
        info = {"x_ref": x, "y_ref": y, "ra_ref": ra, "dec_ref": dec, "pixel_scale_ref": scale}
        meta = {"wcsinfo": {**info, "rotation_matrix": (matrix / scale).tolist()}}
        folder.write("segm", tagged("mosaic_segmentation_map", {"meta": meta, "data": image.data.astype("u4")}))
        return
    plane = models.Shift(-x) & models.Shift(-y) | models.AffineTransformation2D(matrix)
    wcs = chain([("detector", plane | models.Pix2Sky_TAN() | models.RotateNative2Celestial(ra, dec, 180))], image.shape)
    meta = {"instrument": {"optical_element": image.header["FILTER"]}, "wcs": wcs}
    data = (image.data * brightness(image.header, sky)).astype("f4")
    folder.write("coadd", tagged("wfi_mosaic", {"meta": meta, "data": data}))


def convert(folder: Folder, gain: float, paths: list[str]) -> None:
    visits: dict[Any, int] = {}
    for path in paths:
        with fits.open(path) as hdus:
            if "DQ" in hdus:
                convert_exposure(folder, gain, hdus, visits)
            else:
                convert_mosaic(folder, next(hdu for hdu in hdus if hdu.data is not None))


if __name__ == "__main__":
    if sys.argv[1] == "convert":
        convert(Folder(sys.argv[2]), float(sys.argv[3]), sys.argv[4:])
    else:
        {"samples": samples, "variants": variants}[sys.argv[1]](Folder(sys.argv[2]))

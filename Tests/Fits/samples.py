"""Has astropy write a file of each feature into the folder that is given."""

import os
import sys

import numpy as np
from astropy.io import fits

os.chdir(sys.argv[1])
random = np.random.default_rng(1742)
WHOLE = ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8"]


def numbers(kind, *shape):
    """Both ends of an integer type, or NaN and infinity, among random values."""
    if kind in WHOLE:
        ends = np.iinfo(kind)
        values = random.integers(ends.min, ends.max, shape, dtype=kind)
        values.flat[:2] = ends.min, ends.max
    else:
        values = random.normal(size=shape).astype(kind)
        values.flat[:2] = np.nan, -np.inf
    return values


def save(name, *hdus):
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(name)


def stored(kind, **cards):
    hdu = fits.ImageHDU(np.arange(35, dtype=kind).reshape(5, 7))
    hdu.header.update(cards)
    return hdu


def lists(kind):
    return [numbers(kind, 3), np.zeros(0, kind), numbers(kind, 5)]


images = [fits.ImageHDU(numbers(kind, 5, 7), name=kind) for kind in WHOLE + ["f4", "f8"]]
images += [fits.ImageHDU(numbers("f4", *shape)) for shape in [(9,), (2, 3, 4, 5), (300, 500)]]
save("images.fits", *images, fits.ImageHDU(np.zeros((0, 4))))
save("images.fits.gz", *images)
save(
    "scaled.fits",
    stored("i2", BSCALE=0.25, BZERO=-3.5, BLANK=4),
    stored("u1", BLANK=1),
    stored("i4", BZERO=100),
    stored("f4", BSCALE=2.0),
    stored("i8", BSCALE=1e-3, BLANK=34),
)

column = fits.Column
fixed = [
    column("truth", "L", array=[True, False, True]),
    column("bits", "11X", array=random.random((3, 11)) < 0.5),
    column("text", "7A", array=["", " lead", "it's it"]),
    column("texts", "12A", dim="(4,3)", array=[["a", "bcde", ""]] * 3),
    column("cube", "24E", dim="(4,3,2)", unit="e/s", array=numbers("f4", 3, 2, 3, 4)),
    column("vector", "5D", array=numbers("f8", 3, 5)),
    column("null", "J", null=-99, array=[1, -99, 3]),
    column("scaled", "E", bscale=0.5, bzero=10, array=[1.5, 2, 30]),
    column("c8", "C", array=[1 + 2j, -3j, 0]),
    column("c16", "2M", array=[[1 + 2j, 0.1j]] * 3),
    *(column(kind, code, array=numbers(kind, 3)) for kind, code in zip(["u1", "i2", "i4", "i8"], "BIJK", strict=True)),
    *(
        column(f"u{size}", code, bzero=2 ** (8 * size - 1), array=numbers(f"u{size}", 3))
        for size, code in zip([2, 4, 8], "IJK", strict=True)
    ),
]
varying = [
    column(form[:2], form, array=lists(kind))
    for form, kind in [("PB()", "u1"), ("PJ()", "i4"), ("QD()", "f8"), ("PE()", "f4")]
]
plain = [
    column("name", "A6", array=["ab", "c d"]),
    column("n", "I12", array=[-5, 2**33]),
    column("f", "F8.3", array=[1.125, -2]),
    column("d", "D25.17", array=[1e-300, np.pi]),
]
save(
    "tables.fits",
    fits.BinTableHDU.from_columns(fixed),
    fits.TableHDU.from_columns(plain),
    fits.BinTableHDU.from_columns([*varying, column("words", "PA()", array=["one", "x", "three"])]),
    fits.BinTableHDU.from_columns([column("none", "D")], nrows=0),
    fits.BinTableHDU.from_columns([column("long", "K", array=np.arange(40000))]),
)

header = fits.Header(
    [
        ("ZEBRA", 1, "comes first"),
        ("APPLE", -1.5e-300),
        ("NOTHING", None, "undefined"),
        ("EMPTY", ""),
        ("TRUTH", False),
        ("QUOTED", " it's / not a comment", "but this / is"),
        ("COMPLEX", 1.5 - 2j),
        ("BIG", 2**64 - 1),
        ("LONG", "it's long, and so on & " * 9 + "ends", "and its comment " * 6 + "too"),
        ("HIERARCH ESO DET Chip name", "a = b", "mixed case"),
        ("HISTORY", "x = 'y' " * 20),
        ("", "a blank keyword"),
        ("EXTNAME", "LINE"),
        ("EXTVER", "G141,74.0"),
    ]
)
header.append(fits.Card.fromstring("FORTRAN =              1.5D+03"))
save(
    "header.fits", fits.ImageHDU(header=header), fits.ImageHDU(header=fits.Header([(f"K{i}", i) for i in range(1500)]))
)

sky = random.normal(100, 5, (37, 53))
sky[3, 4], sky[20, 30], sky[8:16, :] = np.nan, 0, 7  # A constant tile cannot be quantised.
for method in ["RICE_1", "GZIP_1", "GZIP_2"]:

    def tiled(data, tile=(8, 20), method=method, **options):
        return fits.CompImageHDU(data, compression_type=method, tile_shape=tile, dither_seed=9990, **options)

    hdus = [tiled(numbers(kind, 37, 53)) for kind in ["u1", "i2", "u2", "i4"]]
    hdus += [tiled(np.nan_to_num(sky).astype("i2"), None), tiled(numbers("i2", 4, 5, 6), (3, 2, 4))]
    hdus += [tiled(sky.astype(kind), quantize_method=dither) for kind in ["f4", "f8"] for dither in [-1, 1, 2]]
    hdus += [tiled(random.normal(size=(120, 130)).astype("f4"), (120, 130), quantize_method=1)]
    if method.startswith("GZIP"):
        hdus += [tiled(sky.astype(kind), quantize_level=0) for kind in ["f4", "f8"]]
    save(f"{method}.fits", *hdus)

save("HCOMPRESS_1.refused", fits.CompImageHDU(np.ones((32, 32), "i2"), compression_type="HCOMPRESS_1"))

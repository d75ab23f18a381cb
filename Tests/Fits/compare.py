"""Prints each way in which astropy's reading of some files differs from ours, and then how many HDUs it compared."""

import json
import re
import sys
import warnings

import numpy as np
from astropy.io import fits

warnings.simplefilter("ignore")
blob = open(sys.argv[2], "rb")
STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|CHECKSUM|DATASUM|EXTNAME|BSCALE|BZERO|Z?BLANK|ZDITHER0|$"
)


def ours(array):
    if isinstance(array, list):
        return np.array(array, str)
    blob.seek(array["offset"])
    return np.fromfile(blob, array["type"], array["count"])


def same(what, got, wanted, tolerance=0):
    if isinstance(got, np.ndarray):
        wanted = np.ravel(wanted)
        equal = got.shape == wanted.shape and (
            np.allclose(got, wanted, tolerance, 0, equal_nan=True)
            if tolerance
            else np.array_equal(got, wanted, equal_nan=got.dtype.kind in "fc")
        )
    else:
        equal = got == wanted
    if not equal:
        print(f"{place}: {what} is {got!r}, but astropy has {wanted!r}")


def compare_cards(cards, hdu):
    def plain(card):
        value = None if isinstance(card.rawvalue, fits.Undefined) else card.rawvalue
        value = {"real": value.real, "imaginary": value.imag} if isinstance(value, complex) else value
        return [card.rawkeyword, value.rstrip() if isinstance(value, str) else value, card.comment]

    wanted = [plain(card) for card in hdu.header.cards]
    if isinstance(hdu, fits.CompImageHDU):  # Each side makes up the cards of storage.
        cards, wanted = ([card for card in side if not STORAGE.fullmatch(card[0])] for side in (cards, wanted))
    same("the number of cards", len(cards), len(wanted))
    for got, card in zip(cards, wanted, strict=True):
        same("a card", [*got, type(got[1]) is bool], [*card, type(card[1]) is bool])


def compare_image(mine, hdu):
    scaled = hdu.header.get("BSCALE", 1) != 1
    same("the shape", mine["shape"], list(hdu.shape))
    data = np.zeros(0) if hdu.data is None else hdu.data
    if "ZBLANK" in hdu.header:  # astropy 5.2 overlooks this card, so a test of its own says which pixels are blank.
        data = np.where(np.isnan(ours(mine["pixels"])), np.nan, data.ravel())
    # astropy scales short integers in single precision.
    same("the image", ours(mine["pixels"]), data.astype("f8"), 2e-7 if scaled and data.itemsize == 4 else 0)
    if mine["wholes"] and data.dtype.kind in "iu":
        same("the image as integers", ours(mine["wholes"]), data)


def compare_table(mine, hdu):
    same("the shape", mine["shape"], [len(hdu.data), len(hdu.columns)])
    for index, (got, column) in enumerate(zip(mine["columns"], hdu.columns, strict=True)):
        data, values, masked = hdu.data.field(index), ours(got["values"]), ours(got["masked"])
        same("a column", [got["name"], got["unit"] or ""], [column.name, (column.unit or "").strip()])
        if data.dtype == object and values.dtype.kind == "U":
            data = np.array(["".join(cell) for cell in data])
        elif data.dtype == object:
            same(f"the lengths of {column.name}", got["lengths"], [len(cell) for cell in data])
            data = np.concatenate([*data, values[:0]])
        else:
            same(f"the cell of {column.name}", got["cell"], list(data.shape[1:]))
        data = np.ravel(np.asarray(data))
        if values.dtype.kind == "U":
            data = np.char.rstrip(data, " ")
        elif isinstance(hdu, fits.TableHDU):  # astropy gives 0 for some missing numbers.
            cells = np.char.strip(np.asarray(hdu.data).view(np.ndarray)[column.name].astype(str))
            same(f"the mask of {column.name}", masked, (cells == "") | (cells == str(column.null).strip()))
            values, data = values[~masked], data[~masked]
        elif values.dtype.kind in "iu":
            same(f"the mask of {column.name}", masked, data == column.null)
            values, data = values[~masked], data[~masked]
        same(f"column {column.name}", values, data)


compared = 0
for path, hdus in json.load(open(sys.argv[1])).items():
    with fits.open(path) as file:
        place = path
        same("the number of HDUs", len(hdus), len(file))
        for number, (mine, hdu) in enumerate(zip(hdus, file, strict=True)):
            place = f"{path}[{number}]"
            same("the name", [mine["name"], mine["version"] or "1"], [hdu.name.upper(), str(hdu.ver)])
            compare_cards(mine["cards"], hdu)
            if isinstance(hdu, fits.GroupsHDU):
                same("the kind", mine["kind"], "Other")
            else:
                (compare_image if hdu.is_image else compare_table)(mine, hdu)
            compared += 1
print(compared)

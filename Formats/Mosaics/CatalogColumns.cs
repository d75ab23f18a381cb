using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Mosaics;

/// <summary>The columns of a catalogue, with the names and the flags that Python grizli has from SEP.</summary>
/// <param name="unit">The unit of the fluxes.</param>
/// <param name="zero">The magnitude of a flux of 1.</param>
internal sealed class CatalogColumns(string? unit, double zero)
{
    private const string Pixel = "pix";

    /// <summary>The names of the columns that hold a position, after their X or Y.</summary>
    private static readonly string[] Positions = ["", "_IMAGE", "MIN", "MAX", "CPEAK", "PEAK", "WIN_IMAGE"];

    /// <summary>A catalogue of a window, with its positions in the pixels of the image in which it begins here.</summary>
    public static Table Moved(Table catalog, int row, int column)
    {
        Column Move(Column own)
        {
            if (own.Name is not [('X' or 'Y') and var axis, .. var rest] || !Positions.Contains(rest))
            {
                return own;
            }

            var (values, start) = (own.ToDoubles(), axis == 'X' ? column : row);
            return own.ElementType == typeof(int)
                ? Make(own.Name, values, value => (int)value + start, own.Unit)
                : Make(own.Name, values, value => value + start, own.Unit);
        }

        return new(catalog.Columns.Select(Move), catalog.Metadata);
    }

    public IEnumerable<Column> Isophotal(DetectedSource[] sources, DetectionImage image, Wcs? wcs)
    {
        var (width, boxes) = (
            image.Columns,
            Array.ConvertAll(sources, source => WindowModule.around(image.Columns, source.Cells))
        );
        Column Of<T>(string name, Func<DetectedSource, T> value, string? inUnit = null) =>
            Make(name, sources, value, inUnit);
        var sky = wcs is null
            ? null
            : Array.ConvertAll(sources, source => WcsModule.toSky(wcs, new(source.Shape.X, source.Shape.Y)));
        Column[] Sky(string ra, string dec) =>
            sky is null ? [] : [Make(ra, sky, point => point.Ra, "deg"), Make(dec, sky, point => point.Dec, "deg")];
        return
        [
            Column.Of("NUMBER", [.. Enumerable.Range(1, sources.Length)]),
            .. Sky("RA", "DEC"),
            .. Sky("X_WORLD", "Y_WORLD"),
            Of("X", s => s.Shape.X, Pixel),
            Of("Y", s => s.Shape.Y, Pixel),
            Of("X_IMAGE", s => s.Shape.X + 1, Pixel),
            Of("Y_IMAGE", s => s.Shape.Y + 1, Pixel),
            Of("THRESH", s => s.Threshold, unit),
            Of("NPIX", s => s.Cells.Length),
            Of("TNPIX", s => s.Cells.Count(cell => image.Values[cell] > s.Threshold)),
            Make("XMIN", boxes, box => box.Column),
            Make("XMAX", boxes, box => box.Column + box.Columns - 1),
            Make("YMIN", boxes, box => box.Row),
            Make("YMAX", boxes, box => box.Row + box.Rows - 1),
            Of("X2_IMAGE", s => s.Shape.XX),
            Of("Y2_IMAGE", s => s.Shape.YY),
            Of("XY_IMAGE", s => s.Shape.XY),
            Of("ERRX2", s => s.Error.XX),
            Of("ERRY2", s => s.Error.YY),
            Of("ERRXY", s => s.Error.XY),
            Of("A_IMAGE", s => s.Shape.A, Pixel),
            Of("B_IMAGE", s => s.Shape.B, Pixel),
            Of("THETA_IMAGE", s => s.Shape.Theta, "rad"),
            Of("CXX_IMAGE", s => s.Shape.Cxx),
            Of("CYY_IMAGE", s => s.Shape.Cyy),
            Of("CXY_IMAGE", s => s.Shape.Cxy),
            Of("CFLUX", s => s.FilteredFlux, unit),
            Of("FLUX", s => s.Flux, unit),
            Of("CPEAK", s => s.FilteredPeak, unit),
            Of("PEAK", s => (double)image.Values[s.PeakCell], unit),
            Of("XCPEAK", s => s.FilteredPeakCell % width),
            Of("YCPEAK", s => s.FilteredPeakCell / width),
            Of("XPEAK", s => s.PeakCell % width),
            Of("YPEAK", s => s.PeakCell / width),
            Of("FLAG", s => (short)((s.IsBlended ? 1 : 0) | (s.IsCut ? 2 : 0))),
            Of("FLUX_ISO", s => s.Flux, unit),
            Of("FLUXERR_ISO", s => s.FluxError, unit),
            Of("AREA_ISO", s => s.Cells.Length),
            Of("MAG_ISO", s => SourcePhotometry.magnitude(zero, s.Flux), "mag"),
        ];
    }

    public IEnumerable<Column> Kron(KronProfile[] profiles, double[] corrections)
    {
        Column Of<T>(string name, Func<KronProfile, T> value, string? inUnit = null) =>
            Make(name, profiles, value, inUnit);
        return
        [
            Of("XWIN_IMAGE", p => p.Centroid.X + 1, Pixel),
            Of("YWIN_IMAGE", p => p.Centroid.Y + 1, Pixel),
            Of("KRON_RADIUS", p => p.KronRadius),
            Of("KRON_RCIRC", p => p.KronCircle, Pixel),
            .. Light("AUTO", Array.ConvertAll(profiles, p => p.Auto)),
            Of("AREA_AUTO", p => p.Area),
            Of("FLUX_RADIUS_FLAG", p => (short)(p.IsUnbounded ? 1 : 0)),
            Of("FLUX_RADIUS_20", p => p.Radii[0], Pixel),
            Of("FLUX_RADIUS", p => p.Radii[1], Pixel),
            Of("FLUX_RADIUS_90", p => p.Radii[2], Pixel),
            Column.Of("TOT_CORR", corrections),
            Column.Of(
                "MAG_AUTO",
                [
                    .. profiles.Zip(corrections, (p, correction) =>
                        SourcePhotometry.magnitude(zero, p.Auto.Sum.Flux * correction)
                    ),
                ],
                "mag"
            ),
            Of("MAGERR_AUTO", p => SourcePhotometry.magnitudeError(p.Auto.Sum.Flux, p.Auto.Sum.Error), "mag"),
        ];
    }

    /// <summary>
    /// The columns of an exposure's catalogue, with the names that Python grizli has from photutils. The image covers a
    /// window of a frame.
    /// </summary>
    public Column[] OfExposure(DetectedSource[] sources, Wcs wcs, Window covers)
    {
        var sky = Array.ConvertAll(sources, source => WcsModule.toSky(wcs, new(source.Shape.X, source.Shape.Y)));
        return
        [
            Column.Of("id", [.. Enumerable.Range(1, sources.Length)]),
            Make("ra", sky, point => point.Ra),
            Make("dec", sky, point => point.Dec),
            Make("x_flt", sources, s => s.Shape.X + covers.Column),
            Make("y_flt", sources, s => s.Shape.Y + covers.Row),
            Make("area", sources, s => s.Cells.Length),
            Make("source_sum", sources, s => s.Flux),
            Make("source_sum_err", sources, s => s.FluxError),
            Make("mag", sources, s => SourcePhotometry.magnitude(zero, s.Flux)),
            Make("mag_err", sources, s => SourcePhotometry.magnitudeError(s.Flux, s.FluxError)),
        ];
    }

    /// <param name="name">The aperture's name, such as AUTO or APER_0.</param>
    /// <param name="lights">The aperture photometry of each source.</param>
    public Column[] Light(string name, ApertureLight[] lights) =>
        [
            Make($"FLUX_{name}", lights, light => light.Sum.Flux, unit),
            Make($"FLUXERR_{name}", lights, light => light.Sum.Error, unit),
            Make($"FLAG_{name}", lights, light =>
                (short)(
                    (light.Sum.IsCut ? 16 : 0)
                    | (light.Sum.Masked > 0 ? 32 : 0)
                    | (double.IsNaN(light.Sum.Flux) ? 64 : 0)
                )
            ),
            Make($"BKG_{name}", lights, light => light.Sky, unit),
            Make($"MASK_{name}", lights, light => light.Sum.Masked),
        ];

    private static Column Make<TRow, T>(string name, TRow[] rows, Func<TRow, T> value, string? inUnit = null) =>
        Column.Of<T>(name, [.. rows.Select(value)], inUnit);
}

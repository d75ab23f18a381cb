using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Products;

/// <summary>The <c>DPSF</c> extensions that end a <c>full.fits</c>: a star drizzled as the line maps are.</summary>
internal static class PsfExtensions
{
    /// <summary>The PSF extension of each band. A band whose PSF the calibration lacks is left out.</summary>
    public static IEnumerable<Hdu> Hdus(Calibration calibration, DrizzleRules rules, Wcs wcs, Beam[] beams) =>
        PsfMap
            .bands(beams)
            .Where(band => PsfFiles.Has(calibration, band))
            .Select(band =>
                PsfMap
                    .drizzle(rules, wcs, beams, PsfFiles.Read(calibration, band, withWings: true))
                    .ToHdu(new([.. WcsHeader.Write(wcs), new("EXTNAME", "DPSF"), new("EXTVER", band)]))
            );
}

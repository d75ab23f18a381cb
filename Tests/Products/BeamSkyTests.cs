using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Products;

public sealed class BeamSkyTests : IDisposable
{
    private const string Preamble =
        "import sys, numpy as np, astropy; from astropy.io import fits; from astropy.wcs import WCS; astropy.log.setLevel('ERROR')\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [FactWith(Needs.Shared | Needs.Astropy)]
    public void PositionAndAngle_AgreeWithAstropy()
    {
        var beam = RealData.Beams(161).Beams[0];
        var trace = AxeConf
            .Load(RealData.CalibrationFile("CONF/G141.F140W.V4.32.conf"), RealData.Calibration)
            .GetBeamTrace(507, 507, [95.5, 115.5]);
        var expected = Python(
            """
            from astropy.coordinates import SkyCoord
            h = fits.getheader(sys.argv[1], 'REF'); w = WCS(h)
            print(*w.all_pix2world([[32 - h['XCENTER'], 32 - h['YCENTER']]], 1)[0])
            a, b = (SkyCoord(*w.all_pix2world([w.wcs.crpix + [dx, float(dy)]], 1)[0], unit='deg') for dx, dy in zip([95.5, 115.5], sys.argv[2:]))
            print(a.position_angle(b).deg)
            """,
            RealData.BeamsPath(161),
            FormattableString.Invariant($"{trace.Dy[0]}"),
            FormattableString.Invariant($"{trace.Dy[1]}")
        );

        Close.Within(
            1e-6 * 0.128 / 3600,
            expected.AsSpan(0, 2),
            [beam.SkyPosition!.Value.Ra, beam.SkyPosition.Value.Dec]
        );
        Assert.Equal(expected[2], beam.GetDispersionAngle()!.Value, 1e-6);
        Assert.InRange(Math.Abs(beam.GetDispersionAngle(local: true)!.Value - expected[2]), 1e-3, 1);
    }

    [TheoryWith(Needs.Shared | Needs.Astropy)]
    [InlineData(0, 13000)]
    [InlineData(1, 9500)]
    public void EachWcs_FindsADispersedLine_InAstropy(int index, double wavelength)
    {
        var beam = RealData.Beams(161).Beams[index];
        var (sky, (ra, dec)) = (beam.GetWavelengthWcs(wavelength), beam.SkyPosition!.Value);
        Hdu Image(FitsHeader header) => Hdu.Image(beam.Science.Pixels.ToArray(), [sky.Rows, sky.Columns], header);
        FitsFile.Write(
            scratch["wcs.fits"],
            [Image(sky.ToHeader()), Image(beam.GetFull2DWcs()), Image(beam.Get2DWcs('B'))]
        );
        var found = Python(
            """
            f = fits.open(sys.argv[1])
            pixel = WCS(f[0].header).all_world2pix([[float(v) for v in sys.argv[2:]]], 0, tolerance=1e-9)
            print(*pixel[0])
            for w in WCS(f[1].header), WCS(f[2].header, key='B'): print(*w.all_pix2world(pixel, 0)[0] * [1e10, 1])
            """,
            scratch["wcs.fits"],
            FormattableString.Invariant($"{ra}"),
            FormattableString.Invariant($"{dec}")
        );

        // The line's centroid, less the thumbnail's own distance from the source.
        var (line, light) = (
            Centroid(beam.Beam.Disperse(Template.Gaussian("line", wavelength, 25).Spectrum)),
            Centroid(Segment(beam))
        );
        var source = beam.DirectWcs!.SkyToPixel(ra, dec);
        Close.Within(1e-6, found.AsSpan(0, 2), [sky.SkyToPixel(ra, dec).X, sky.SkyToPixel(ra, dec).Y]);
        Close.Within(0.03, found.AsSpan(0, 2), [line.X - light.X + source.X, line.Y - light.Y + source.Y]);
        Close.Within(0.05, [wavelength, wavelength], [found[2], found[4]]);
        Close.Within(1e-3, [0, 0], [found[3], found[5]]);
    }

    [FactWith(Needs.Shared)]
    public void WithDirectImage_FromTheBeamsOwnMosaic_GivesBackItsThumbnails()
    {
        var beams = RealData.Beams(161);
        var maps = beams.DrizzleFitLines(
            beams.TemplateAtZ(1.742),
            new()
            {
                Kernel = DrizzleKernel.Square,
                Pixfrac = 1,
                PixelScale = 0.05,
                Size = 6,
                Lines = [],
                IncludePsfs = false,
            }
        );
        var header = maps.Wcs.ToHeader().With("FILTER", "F140W");
        FitsFile.Write(
            scratch["sci.fits"],
            [Hdu.Image(maps.Direct[^1].Science.Map(rate => rate + 0.5f).Pixels.ToArray(), [120, 120], header)]
        );
        var changed = beams.WithDirectImage(scratch["sci.fits"]);

        // Beam 0 was cut from the same band, and beam 1 from F098M.
        Assert.Equal(1, changed.Beams[0].Beam.TotalFlux / beams.Beams[0].Beam.TotalFlux, 0.03);
        Assert.Equal(1, changed.Beams[1].Beam.TotalFlux / beams.Beams[0].Beam.TotalFlux, 0.05);
        Assert.Equal(Centroid(Segment(beams.Beams[0])).X, Centroid(Segment(changed.Beams[0])).X, 0.05);
        Assert.Equal("F140W", changed.Beams[1].Inner.DirectImage.DirectBand);
        Assert.True(
            beams.WithDirectImage(scratch["sci.fits"], new() { Background = null }).Beams[0].Beam.TotalFlux
                > 5 * beams.Beams[0].Beam.TotalFlux
        );
    }

    [FactWith(Needs.Shared)]
    public void WithSegmentation_TakesTheImagesIds_AndRefusesOneWithoutTheObject()
    {
        var beams = RealData.Beams(152);
        var (ra, dec) = beams.Position!.Value;
        string Square(string name, long id, double declination)
        {
            FitsFile.Write(
                scratch[name],
                [
                    Hdu.Image(
                        Enumerable.Repeat(id, 400).ToArray(),
                        [20, 20],
                        Wcs.NorthUp(ra, declination, 0.1, 20, 20).ToHeader()
                    ),
                ]
            );
            return scratch[name];
        }

        var changed = beams.WithSegmentation(Square("seg.fits", 152, dec));
        var drawn = changed.DrizzleSegmentation(Wcs.NorthUp(ra, dec, 0.05, 100, 100), id: 152);

        Assert.InRange(changed.Beams[0].Beam.Segmentation.Pixels.Count(152) * 0.128 * 0.128, 3.8, 4.2);
        Assert.InRange(drawn.Pixels.Count(152) * 0.05 * 0.05, 4, 4.8);
        Assert.Contains(
            "no segment 152",
            Assert.Throws<InputException>(() => beams.WithSegmentation(Square("other.fits", 7, dec))).Message
        );
        Assert.Contains(
            "does not cover",
            Assert.Throws<InputException>(() => beams.WithSegmentation(Square("far.fits", 152, dec + 0.02))).Message
        );
    }

    private static double[] Python(string script, params string[] arguments) =>
        [
            .. Outside
                .Python(Preamble + script, arguments)
                .Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries)
                .Select(RealData.Number),
        ];

    private static Image<double> Segment(BeamCutout beam) =>
        new(
            beam.Beam.Direct.Rows,
            beam.Beam.Direct.Columns,
            [
                .. beam
                    .Beam.Direct.Pixels.ToArray()
                    .Zip(beam.Beam.Segmentation.Pixels.ToArray(), (light, id) => id == 161 ? light : 0.0),
            ]
        );

    private static (double X, double Y) Centroid(Image<double> image)
    {
        var cells = image.Pixels.ToArray().Index().ToArray();
        return (
            cells.Sum(cell => cell.Item * (cell.Index % image.Columns)) / image.Sum(),
            cells.Sum(cell => cell.Item * (cell.Index / image.Columns)) / image.Sum()
        );
    }
}

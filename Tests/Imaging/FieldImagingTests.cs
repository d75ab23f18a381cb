using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Pipeline.Imaging;
using SkiaSharp;
using static Grizli.Functional.Tests.Imaging.StarField;

namespace Grizli.Functional.Tests.Imaging;

public sealed class FieldImagingTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly List<string> warnings = [];

    private static string[] Visit =>
        [.. Directory.GetFiles(Repository.Shared("data/ers-visit"), "*_flt.fits.gz").Order()];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("WFC3", "UVIS", "F814W", "", "f814wu")]
    [InlineData("NIRISS", "NIS", "CLEAR", "F115W", "f115wn-clear")]
    [InlineData("NIRISS", "NIS", "F356W", "CLEARP", "f356wn-clear")]
    [InlineData("NIRCAM", "NRCALONG", "F444W", "CLEAR", "f444w-clear")]
    public void Label_TellsCamerasApart_AndIsFoundAgain(
        string instrument,
        string detector,
        string filter,
        string pupil,
        string label
    )
    {
        var band = DirectBand.Of(
            new([new("INSTRUME", instrument), new("DETECTOR", detector), new("FILTER", filter), new("PUPIL", pupil)])
        );
        Assert.Equal((label, false), (band.Label, band.IsGrism));
        string[] names =
        [
            $"a-b-{label}_drz_sci.fits",
            $"a-b-{label}_drz_wht.fits",
            "a-b-g141_drz_sci.fits",
            "a-b-23-119.0-f140w_drz_sci.fits",
        ];
        Assert.Equal(label, Assert.Single(MosaicPath.Among(names, "a-b")).Label);
    }

    [FactWith(Needs.FitsVerify)]
    public void ThreeFilters_GiveMosaicsPhotometryAndPictures()
    {
        // The first star is off the F105W exposures.
        string[] exposures =
        [
            .. F140W.Dither(scratch, 3),
            .. F105W.Dither(scratch, 2, dx: -52),
            .. F814W.Dither(scratch, 2),
        ];
        var job = Job(new(scratch.Root));
        var written = FieldMosaics.Make(exposures, new() { FillMosaics = MosaicFill.Always }, job);
        var mosaics = MosaicPath.Among(written, "field");
        Assert.Equal(
            ["f105w_drz", "f140w_drz", "f814w_drc", "ir_drz", "opt_drc"],
            mosaics.Select(mosaic => Path.GetFileName(mosaic.Path)["field-".Length..^"_sci.fits".Length])
        );
        var catalogs = FieldCatalog.Make(mosaics, new() { Detection = new() { Threshold = 3 } }, job);
        Assert.Equal(["field-ir.cat.fits", "field-ir_seg.fits", "field_phot.fits"], catalogs.Select(Path.GetFileName));
        var table = GTable.Read(catalogs[2]);
        foreach (
            var (star, band) in Points.SelectMany(star =>
                new[] { "", "f105w_", "f140w_", "f814w_" }.Select(band => (star, band))
            )
        )
        {
            Assert.Equal(
                star == Points[0] && band == "f105w_" ? double.NaN : star.Flux,
                table[$"{band}flux_aper_4"].ToDoubles()[RowOf(table, star)],
                0.01 * star.Flux
            );
        }

        var filled = DrizzledImage.Load(mosaics[0].Path);
        Assert.Equal(70, filled.Science.Pixels.ToArray().Sum(value => (double)value) * F105W.MicroJanskys, 1.0);
        Assert.Empty(FieldPsfs.Make(exposures, mosaics, new(), job));
        Assert.Equal(
            (4, 1),
            (
                warnings.Count(text => text.Contains("PSFSTD", StringComparison.Ordinal)),
                warnings.Count(text => text.Contains("Kron", StringComparison.Ordinal))
            )
        );
        Assert.All(warnings, text => Assert.EndsWith(job.Calibration.Remedy(CameraKind.Wfc3Ir), text));

        var id = RowOf(table, Points[1]) + 1;
        var thumbnails = FieldPictures.Thumbnails(mosaics, catalogs[2], catalogs[1], new() { Ids = [id] }, job);
        using var colour = SKBitmap.Decode(
            thumbnails.Single(path => path.EndsWith($"field_0000{id}.rgb.png", StringComparison.Ordinal))
        );
        var centre = colour.GetPixel(colour.Width / 2, colour.Height / 2);
        Assert.All([centre.Red, centre.Green, centre.Blue], level => Assert.InRange(level, 215, 255));
        using var field = SKBitmap.Decode(FieldPictures.Field(mosaics, job));
        var (x, y) = (table["x"].ToDoubles()[id - 1], table["y"].ToDoubles()[id - 1]);
        Assert.InRange(field.GetPixel((int)x, field.Height - 1 - (int)y).Green, 200, 255);
        Assert.Throws<InputException>(() =>
            FieldPictures.Thumbnails(mosaics, catalogs[2], catalogs[1], new() { Ids = [99] }, job)
        );
        var verdict = Outside.Run("fitsverify", ["-q", "-e", .. written, .. catalogs, thumbnails[0]]);
        Assert.True(verdict.ExitCode == 0, verdict.Output);
    }

    [FactWith(Needs.Shared)]
    public void RealVisit_GivesThePeersEmitters_AndAPsf()
    {
        var job = Job(RealData.Calibration);
        var mosaics = MosaicPath.Among(FieldMosaics.Make(Visit, new() { Skysub = true }, job), "field");
        var table = GTable.Read(FieldCatalog.Make(mosaics, new(), job)[0]);
        var wcs = DrizzledImage.Load(mosaics[0].Path).Wcs;
        var (xs, ys) = (table["X"].ToDoubles(), table["Y"].ToDoubles());
        foreach (
            var emitter in RealData.Rows("ers-visit/emitters.csv").Select(row => Array.ConvertAll(row, RealData.Number))
        )
        {
            var (x, y) = wcs.SkyToPixel(emitter[0], emitter[1]);
            var row = Enumerable.Range(0, table.RowCount).MinBy(i => double.Hypot(xs[i] - x, ys[i] - y));
            Assert.InRange(double.Hypot(xs[row] - x, ys[row] - y) * wcs.PixelScale, 0, 0.15);
            Assert.Equal(emitter[2], table["MAG_ISO"].ToDoubles()[row], 0.3);
        }

        using var psfs = FitsFile.Open(
            Assert.Single(
                FieldPsfs.Make(
                    Visit,
                    mosaics,
                    new() { Factors = [1, 2], LineMaps = (0.1, 0.2, DrizzleKernel.Point) },
                    job
                )
            )
        );
        Assert.Equal(["LINE1", "LINE2", "DRIZ1", "DRIZ2"], psfs.Skip(1).Select(hdu => hdu.Version));
        Assert.All(psfs.Skip(1).Select(hdu => hdu.ReadPixels<double>()), psf =>
        {
            Assert.InRange(psf.Sum(), 0.95, 1.01);
            Assert.Equal(psf.Max(), psf[psf.Length / 2]);
        });
        Assert.Empty(warnings);
    }

    [FactWith(Needs.Shared)]
    public void DetectSources_FindsAnEmitter_AndIsReadBack()
    {
        var bare = GrismFLT.FromDirect(
            Repository.Shared("data/ers-visit/ib6o23rtq_flt.fits.gz"),
            calibration: RealData.Calibration
        );
        var found = bare.DetectSources();
        var source = found.Exposure.Sources.MinBy(source =>
            double.Hypot(source.Ra - 53.056444, source.Dec + 27.71582)
        )!;
        Assert.InRange(3600 * double.Hypot(source.Ra - 53.056444, source.Dec + 27.71582), 0, 0.15);
        Assert.Equal(22.84, source.Magnitude, 0.3);
        Assert.Equal(found.Catalog.RowCount, found.Exposure.Sources.Count);

        found.Save(scratch["visit"]);
        var loaded = bare.WithDetection(scratch["visit.detect_seg.fits"], scratch["visit.detect.cat"]);
        Assert.Equal(found.Exposure.Sources, loaded.Sources);
        Assert.Throws<IOException>(() => found.Save(scratch["visit"]));
        Assert.Throws<InputException>(() =>
            bare.WithDetection(Repository.Shared("data/detection/back.fits"), scratch["visit.detect.cat"])
        );
    }

    private ImagingJob Job(Calibration calibration) =>
        new("field", scratch["Prep"], calibration) { Warn = warnings.Add };
}

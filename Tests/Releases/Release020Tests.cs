using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using static Grizli.Functional.Tests.Releases.StoredRelease;

namespace Grizli.Functional.Tests.Releases;

/// <summary>
/// What release 0.2.0 stored opens whole. <c>0.2.0/write.sh</c> made the files from two simulated galaxies, and fitted
/// the brighter, which is at z = 1.35. The sums of pixels are astropy's.
/// </summary>
public sealed class Release020Tests : IDisposable
{
    private const string Model = "field/Prep/sim01g01.01.GrismFLT.fits";
    private const string Beams = "field/Extractions/field_00001.beams.fits";

    private readonly Scratch folder = Unpack("0.2.0");

    /// <summary>What 0.2.0 printed for the fit.</summary>
    private JsonNode Printed => JsonNode.Parse(File.ReadAllText(folder["fit.json"]))!;

    private double Redshift => (double)Printed["z_map"]!;

    public void Dispose() => folder.Dispose();

    [Fact]
    public void SavedModel_HasItsPixelsSourcesAndSpectra()
    {
        Assert.Equal(1, Header(Model).GetInteger("MODELVER"));
        var exposure = GrismFLT.Load(folder[Model], Ideal.NoCalibration);

        Assert.Equal(("IDEAL", 1200), (exposure.Grism.Band, exposure.Grism.ExposureTime));
        Assert.Equal(235.594544, Sum(exposure.Grism.Science.Pixels), 1e-5);
        Assert.Equal(401.417913, Sum(exposure.Grism.Error.Pixels), 1e-5);
        Assert.Equal(52, exposure.Grism.Quality.Pixels.ToArray().Sum());
        Assert.Equal(Pixels(Model, "DREF"), exposure.Direct.Pixels);
        Assert.Equal(382, exposure.Segmentation.Pixels.ToArray().Sum());

        // The file's model also covers the padding, which this sum leaves out.
        Assert.Equal(228.395794, Sum(exposure.Model.Pixels), 1e-4);

        Assert.Equal([1, 2], exposure.Sources.Select(source => source.Id));
        Close.Within(1e-7, [21.09229043, 22.53322108], [.. exposure.Sources.Select(source => source.Magnitude)]);
        Close.Within(1e-7, [1.99970093, 2.000299], [.. exposure.Sources.Select(source => source.Dec)]);
        Assert.Equal(2.213344, 1e16 * exposure.Spectra[1].Spectrum!.Flux.ToArray().Sum(), 1e-6);
        Assert.Equal(1, exposure.ComputeChi2PerPixel(), 0.05);
    }

    [Fact]
    public void Beams_HaveTheirPixels_AndGiveTheSameFit()
    {
        var galaxy = MultiBeam.Load(folder[Beams], Ideal.NoCalibration, new() { ContaminationFactor = 0.1 });
        var beam = Assert.Single(galaxy.Beams);
        Assert.Equal((1, "field", "sim01g01_flt.fits"), (galaxy.Id, galaxy.GroupName, beam.ExposureName));
        Assert.Equal(Pixels(Beams, "SCI"), beam.Science.Pixels);
        Assert.Equal(Pixels(Beams, "ERR"), beam.Error.Pixels);
        Assert.Equal(Pixels(Beams, "CONTAM"), beam.Contamination.Pixels);

        var fit = galaxy.FitRedshift(new RedshiftOptions { Range = (1, 1.6) });
        Assert.Equal((int)Printed["dof"]!, fit.DegreesOfFreedom);
        Assert.Equal((double)Printed["chi2_min"]!, fit.Chi2Min, 0.01);
        Assert.Equal(Redshift, fit.Best, 1e-5);
        Assert.Equal(1.35, fit.Best, 0.001);
    }

    [Fact]
    public void FullProduct_HasWhatWasPrinted_AndItsMaps()
    {
        const string Full = "fits/field_00001.full.fits";
        var product = FullProduct.Load(folder[Full]);
        Assert.Equal(Redshift, product.Redshift, 1e-9);
        Assert.Equal((double)Printed["chi2_min"]!, product.Chi2.ToArray().Min(), 0.5);
        Assert.Equal((89, 49, 4353), (product.Pdf.Length, product.Covariance.Rows, product.Continuum.Flux.Length));
        Close.Within(
            1e-6,
            [.. Printed["candidates"]!.AsArray().Select(candidate => (double)candidate!["z"]!)],
            [.. product.Candidates.Select(candidate => candidate.Redshift)]
        );

        var lines = Printed["lines"]!.AsObject();
        Assert.Equal(lines.Select(line => line.Key).Order(), product.Lines.Keys.Order());
        foreach (var (name, line) in lines)
        {
            Assert.Equal(1, product.Lines[name].Flux / (double)line!["flux"]!, 1e-6);
            Assert.Equal(1, product.Lines[name].Error / (double)line["err"]!, 1e-6);
            Assert.Equal(Pixels(Full, "LINE", name), product.Maps![name].Line.Pixels);
            Assert.Equal(Pixels(Full, "LINEWHT", name), product.Maps[name].Weight.Pixels);
        }
    }

    [Theory]
    [InlineData("fits/field_00001.1D.fits", 154)]
    [InlineData("fits/field_00001.R30.fits", 38)]
    public void BinnedSpectrum_HasEveryColumn(string name, int bins)
    {
        var spectra = BinnedSpectra.Load(folder[name]);
        Assert.Equal(bins, spectra["IDEAL"].Flux.Length);

        using var file = FitsFile.Open(folder[name]);
        var read = spectra.ToHdus()[1].ReadTable();
        Assert.All(file[1].ReadTable().Columns, stored =>
            Assert.Equal(stored.ToDoubles(), read[stored.Name].ToDoubles())
        );
    }

    [Fact]
    public void Stack_HasEveryImage()
    {
        const string Stack = "fits/field_00001.stack.fits";
        var stacks = StackedSpectra.Load(folder[Stack]);
        Assert.Equal(["IDEAL,271.0", "IDEAL"], stacks.Select(stack => stack.Name));
        Assert.Equal(Pixels(Stack, "CONTAM"), stacks[0].Contamination!.Pixels);
        foreach (var stack in stacks)
        {
            Assert.Equal(Pixels(Stack, "SCI", stack.Name), stack.Science.Pixels);
            Assert.Equal(Pixels(Stack, "WHT", stack.Name), stack.Weight.Pixels);
            Assert.Equal(Pixels(Stack, "MODEL", stack.Name), stack.Model!.Pixels);
            Assert.Equal(Pixels(Stack, "KERNEL", stack.Name), stack.Kernel!.Pixels);
        }
    }

    [Fact]
    public void Row_IsGatheredWithEveryColumn()
    {
        Succeed("gather", folder["fits"], "--out", folder["gathered.fits"]);
        var gathered = GTable.Read(folder["gathered.fits"]);
        Assert.Equal(Redshift, Assert.Single(gathered["redshift"].ToDoubles()), 1e-6);

        using var row = FitsFile.Open(folder["fits/field_00001.row.fits"]);
        Assert.All(row[1].ReadTable().Columns, stored =>
            Assert.Equal(stored.ToStrings(), gathered[stored.Name].ToStrings())
        );
    }

    /// <summary>The stage <c>gather</c> knows a field's fits from the journal alone.</summary>
    [Fact]
    public void Journal_NamesTheFits()
    {
        var redshifts = folder["field/Extractions/field_redshifts.fits"];
        File.Delete(redshifts);
        Succeed("run", folder["field"], "--from", "gather", "--no-figures");
        Assert.Equal(Redshift, Assert.Single(GTable.Read(redshifts)["redshift"].ToDoubles()), 1e-6);
    }

    /// <summary>The parameter file has every key of 0.2.0, and five values that are not the defaults.</summary>
    [Fact]
    public void Run_FromTheSavedModel_ObeysTheParameterFile()
    {
        var science = Pixels(Beams, "SCI");
        Directory.Delete(folder["field/Extractions"], recursive: true);
        var outcome = Succeed("run", folder["field"], "--from", "extract", "--no-figures");
        Assert.DoesNotContain("ignored", outcome.Output + outcome.Error);

        // The magnitude limit leaves out the fainter galaxy, and the thumbnail's size gives the beam its shape.
        var full = Assert.Single(Directory.GetFiles(folder["field/Extractions"], "*.full.fits"));
        Assert.Equal(science, Pixels(Beams, "SCI"));

        var product = FullProduct.Load(full);
        Assert.Equal(0.1, product.Header.GetDouble("G_FCONT"));
        Assert.All(product.Redshifts.ToArray(), z => Assert.InRange(z, 0.99, 1.61));
        Assert.Equal(10, product.Maps!["Ha"].Line.Rows);
        Assert.Equal(Redshift, product.Redshift, 1e-5);
    }

    [Fact]
    public void Receipts_VouchForTheBatch_UntilAProductGoes()
    {
        (int, int) DoneAndWaiting()
        {
            var status = JsonNode.Parse(Succeed("status", folder["fits"], "--json").Output)!;
            return ((int)status["done"]!, (int)status["waiting"]!);
        }

        Assert.Equal((1, 0), DoneAndWaiting());
        File.Delete(folder["fits/field_00001.1D.fits"]);
        Assert.Equal((0, 1), DoneAndWaiting());
    }

    /// <summary>No beams are named, so the revision finds them through the batch's records.</summary>
    [Fact]
    public void Grades_AreRead_AndReviseTheBatch()
    {
        var grades = GTable.Read(folder["grades.csv"]);
        Assert.Equal([3], grades["grade"].ToDoubles());
        Assert.Equal("Hα and [O III], \"both\"", Assert.Single(grades["comment"].ToStrings()));

        Assert.Equal(
            ("field", "1", 1.35217, 3.0, "Hα and [O III], \"both\""),
            Formats
                .Catalogues.GradesFile.Read(folder["grades.csv"])
                .Select(row => (row.Root, row.Id, row.Z!.Value, row.Grade!.Value, row.Comment))
                .Single()
        );

        var revised = Succeed(
            "fit",
            "--revise",
            folder["grades.csv"],
            "--out",
            folder["fits"],
            "--no-figures",
            "--json"
        );
        Assert.Equal(1.35217, (double)JsonNode.Parse(revised.Output)!["z_revised"]!);
    }

    [Fact]
    public void Report_OfAField_HasItsCataloguesMagnitude()
    {
        Succeed("report", folder["field"]);
        var magnitude = GTable.Read(folder["field/Extractions/field_redshifts.fits"])["mag"].ToDoubles()[0];
        Assert.Contains(
            FormattableString.Invariant($"\"mag\":{magnitude:G6},\"listed\":true"),
            File.ReadAllText(folder["field/report.html"]),
            StringComparison.Ordinal
        );
    }

    private static double Sum(ReadOnlySpan<float> pixels) => pixels.ToArray().Sum(pixel => (double)pixel);

    private FitsHeader Header(string name)
    {
        using var file = FitsFile.Open(folder[name]);
        return file[0].Header;
    }

    private float[] Pixels(string name, string extension, string? version = null)
    {
        using var file = FitsFile.Open(folder[name]);
        return file.Find(extension, version)!.ReadPixels<float>();
    }
}

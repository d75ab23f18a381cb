using System.Formats.Tar;
using System.IO.Compression;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Prep;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Runs;

/// <summary>
/// Whole runs on files as Hubble's archive delivers them, with the direct exposures on another astrometric solution.
/// </summary>
public sealed class ArchiveFileTests(ITestOutputHelper output) : IDisposable
{
    /// <summary>
    /// Prints the largest distance, in arcseconds, between astropy's positions of a pixel by the two files.
    /// </summary>
    private const string Compare = """
        import sys, numpy as np
        from astropy.io import fits
        from astropy.wcs import WCS
        raw, copy = fits.open(sys.argv[1]), fits.open(sys.argv[2])
        copy.verify("exception")
        assert sorted((hdu.name, hdu.ver) for hdu in raw) == sorted((hdu.name, hdu.ver) for hdu in copy)
        assert raw["WCSCORR"].data.tobytes() == copy["WCSCORR"].data.tobytes()
        pixels = np.random.default_rng(1).uniform(0, 300, (50, 2))
        sky = lambda file, chip: WCS(file["SCI", chip].header, file).all_pix2world(pixels, 0)
        print(max(3600 * abs(sky(raw, hdu.ver) - sky(copy, hdu.ver)).max() for hdu in raw if hdu.name == "SCI"))
        """;

    /// <summary>Arcseconds: the move of the real visit's direct exposures.</summary>
    private const double East = 0.384,
        North = 0.111;

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared | Needs.Astropy)]
    [InlineData("wfc3-ir", 300, 1.3, 22, 6e-16, Kept.Alternate | Kept.Headerlet)]
    [InlineData("wfc3-uvis", 400, 0.1, 21.5, 3e-15, Kept.Headerlet)]
    [InlineData("acs-wfc", 300, 0.6, 22, 1e-15, Kept.Alternate | Kept.Headerlet)]
    public void Run_SimulatedVisit_FindsTheRedshifts(
        string name,
        int rows,
        double z,
        double magnitude,
        double flux,
        Kept kept
    )
    {
        var columns = name == "wfc3-uvis" ? 1000 : 500;
        var camera = Camera.Known.Single(known => known.Name == name) with { Rows = rows, Columns = columns };
        var calibration = name == "acs-wfc" ? AcsCalibration() : RealData.Calibration;
        Dictionary<string, double> lines = new()
        {
            ["OIII"] = flux,
            ["Hb"] = flux / 5,
            ["OII"] = flux / 2,
            ["Ha"] = flux * 0.6,
        };
        SimulatedSource Emitter(int i) =>
            new(i + 1, 150 + (0.0004 * (i % 2)), 1.9973 + (0.0018 * i))
            {
                Magnitude = magnitude,
                Redshift = z + (0.02 * i),
                HalfLightRadius = 0.1,
                SersicIndex = 1,
                Lines = lines,
            };
        SimulatedSource[] emitters = [.. Enumerable.Range(0, 3).Select(Emitter)];
        var visit = new SimulatedVisit { Dithers = SimulatedVisit.Pattern(3) };
        var files = new FieldSimulator(
            emitters,
            new()
            {
                Camera = camera,
                Calibration = calibration,
                Centre = (150, 2),
                KeepSky = true,
                Visits = [visit],
            }
        ).Write(folder["made"]);
        var gaia = ArchiveFile.Move(new(150, 2), 0.4, 0.2, degrees: 0.05, scale: 1.0005);
        foreach (var path in files.GrismExposures.Concat(files.DirectExposures))
        {
            var file = files.DirectExposures.Contains(path)
                ? new ArchiveFile { WcsName = ArchiveFile.Fitted, Fit = gaia }
                : new();
            (file with { Kept = kept }).Write(path, folder[$"field/RAW/{Path.GetFileName(path)}"]);
        }

        var table = Run("field", calibration, "--mag-range", "17", $"{magnitude + 0.5}");
        var found = table["dec"]
            .ToDoubles()
            .Zip(table["redshift"].ToDoubles())
            .Order()
            .Select(row => row.Second)
            .ToArray();
        output.WriteLine(
            $"{name}: {string.Join(' ', found.Zip(emitters, (fit, emitter) => $"{fit - emitter.Redshift:F4}"))}"
        );
        Close.Within(0.001 * (1 + z), [.. emitters.Select(emitter => emitter.Redshift!.Value)], found);

        // With no reference stars, a direct exposure ends on its own active solution, with its distortion tables.
        var direct = Path.GetFileName(files.DirectExposures[0]);
        Assert.InRange(
            RealData.Number(Outside.Python(Compare, folder[$"field/RAW/{direct}"], folder[$"field/Prep/{direct}"])),
            0,
            1e-4
        );
    }

    [FactWith(Needs.Shared)]
    public void Run_RealVisit_FindsTheKnownRedshifts()
    {
        // The move is 0.4″ along the dispersion, which would change these redshifts by about 0.02.
        var gaia = ArchiveFile.Move(new(53.07, -27.71), East, North);
        foreach (var path in Directory.GetFiles(Repository.Shared("data/ers-visit")))
        {
            var isDirect = Pipeline.Prep.ExposureInfo.Read(path).Mode.Grism is null;
            var file = isDirect ? new ArchiveFile { WcsName = ArchiveFile.Fitted, Fit = gaia } : new();
            file.Write(path, folder[$"ers/RAW/{Path.GetFileNameWithoutExtension(path)}"]);
        }

        static int Nearest(Table table, double[] emitter)
        {
            var place = OutlineModule.offset(new(emitter[0], emitter[1]), East, North);
            var distances = table["ra"]
                .ToDoubles()
                .Zip(table["dec"].ToDoubles(), (ra, dec) => SkyPointModule.separation(place, new(ra, dec)));
            return distances.Index().MinBy(row => row.Item).Index;
        }

        double[][] emitters =
        [
            .. RealData.Rows("ers-visit/emitters.csv").Select(row => Array.ConvertAll(row, RealData.Number)),
        ];
        Grizli("ers", RealData.Calibration, "--to", "catalog");
        var sources = TableFile.Read(folder["ers/Prep/ers-ir.cat.fits"]);
        var ids = emitters.Select(emitter => sources["NUMBER"].Text(Nearest(sources, emitter)));
        var fits = Run("ers", RealData.Calibration, "--ids", string.Join(',', ids));
        var found = Array.ConvertAll(emitters, emitter => fits["redshift"].ToDoubles()[Nearest(fits, emitter)]);
        output.WriteLine(string.Join(' ', found.Zip(emitters, (z, emitter) => $"{z - emitter[3]:F4}")));
        Close.Within(0.003, [.. emitters.Select(emitter => emitter[3])], found);
    }

    private void Grizli(string field, Calibration calibration, params string[] options)
    {
        // The model stage would measure an offset and apply it, which would hide a fault of the preprocessing.
        File.WriteAllText(folder[$"{field}/grizli.yml"], "grism_prep_args:\n  apply_offsets: false\n");
        var outcome = Outside.Grizli([
            "run",
            folder[field],
            "--calibration",
            calibration.Root,
            "--no-figures",
            .. options,
        ]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
    }

    private Table Run(string field, Calibration calibration, params string[] options)
    {
        Grizli(field, calibration, options);
        return TableFile.Read(folder[$"{field}/Extractions/{field}_redshifts.fits"]);
    }

    /// <summary>The published configurations, with the real sensitivities.</summary>
    private Calibration AcsCalibration()
    {
        foreach (var path in Directory.GetFiles(RealData.CalibrationFile("CONF"), "ACS.*"))
        {
            File.Copy(path, folder[$"calibration/CONF/{Path.GetFileName(path)}"]);
        }

        using var archive = new GZipStream(
            File.OpenRead(Repository.Shared("data/observatories/hubble/ACS_CONFIG.tar.gz")),
            CompressionMode.Decompress
        );
        TarFile.ExtractToDirectory(archive, folder["calibration/CONF"], overwriteFiles: false);
        return new(folder["calibration"]);
    }
}

namespace Grizli.Functional.Tests.Runs;

/// <summary>Four simulated emitters, from the exposures to their redshifts, without CRDS's reference images.</summary>
public class OtherCameraTests
{
    [TheoryWith(Needs.Shared)]
    [InlineData("niriss", "F200W", 500, 2.9, 23, 1.5e-16)]
    [InlineData("nircam-a", "F444W", 500, 6.95, 24.5, 2e-17)]
    public void Run_FindsTheRedshifts(string name, string band, int rows, double z, double magnitude, double flux)
    {
        using var folder = new Scratch();
        var camera = Camera.Known.Single(known => known.Name == name) with { Rows = rows, Columns = 1000 };
        SimulatedSource[] emitters =
        [
            .. Enumerable
                .Range(0, 4)
                .Select(i => new SimulatedSource(i + 1, 150 + (0.0004 * (i % 2)), 1.9965 + (0.0007 * i))
                {
                    Magnitude = magnitude,
                    Redshift = z + (0.02 * i),
                    HalfLightRadius = 0.1,
                    SersicIndex = 1,
                    Lines = new Dictionary<string, double>
                    {
                        ["OIII"] = flux,
                        ["Hb"] = flux / 5,
                        ["OII"] = flux / 2,
                    },
                }),
        ];
        var files = new FieldSimulator(
            emitters,
            new()
            {
                Camera = camera,
                Calibration = RealData.Calibration,
                Centre = (150, 2),
                Visits = [new() { Band = band }],
            }
        ).Write(folder["made"]);
        foreach (var path in files.GrismExposures.Concat(files.DirectExposures))
        {
            File.Copy(path, folder[$"field/RAW/{Path.GetFileName(path)}"]);
        }

        string[] call =
        [
            "run",
            folder["field"],
            "--calibration",
            RealData.Calibration.Root,
            "--no-figures",
            "--mag-range",
            "17",
            $"{magnitude + 0.5}",
        ];
        var outcome = Outside.Grizli([.. call, "--products", "none"]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        var found = Formats
            .Tables.TableFile.Read(folder["field/Extractions/field_redshifts.fits"])["redshift"]
            .ToDoubles();
        Close.Within(0.001 * (1 + z), [.. emitters.Select(emitter => emitter.Redshift!.Value)], [.. found.Order()]);

        // The packed fits are small, and the last source's equals its fit from a beams file.
        var (pack, catalogue) = (
            folder["field/Extractions/field.001.pack.fits"],
            folder["field/Extractions/field_redshifts.fits"]
        );
        using (var file = Formats.Fits.FitsFile.Open(pack))
        {
            Assert.InRange(file.Find("OBJECTS")!.Stored.Length / found.Length, 10_000, 36_000);
        }

        var packed = File.ReadAllBytes(catalogue);
        var last = Formats.Packs.PackReader.Entries(pack)[found.Length - 1];
        Assert.Equal(0, Outside.Grizli([.. call[..^3], "--from", "extract", "--ids", $"{last.Id}"]).ExitCode);
        Assert.True(File.Exists(folder[$"field/Extractions/{last.Stem}.row.fits"]));
        Assert.Equal(packed, File.ReadAllBytes(catalogue));
    }
}

using System.Text.Json.Nodes;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Uncatalogued;

[Collection(nameof(PlantedField))]
public class ForcedTests(PlantedField planted)
{
    private static readonly PlantedPoints Supernovae = new(13500, 4e-16, 22);

    /// <summary>The field is modelled with the sources in it, so that the hosts have taken their light.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ExtractAt_PlantedPoints_GivesTheirFluxes(bool onGalaxies)
    {
        var places = PlantedPoints.Places(planted.OneAngle, onGalaxies, 8, seed: 1);
        var field = Supernovae.Into(planted.OneAngle, places, seed: 1);
        var sources = Array.ConvertAll(places, at => field.ExtractAt(at.Ra, at.Dec)!);
        var recovered = Array.ConvertAll(sources, Supernovae.Measure);
        Assert.InRange(sources.Length, 5, 8);
        Assert.All(sources, source => Assert.Equal(onGalaxies, source.HostId is not null));
        Close.Within(0.05, [1], [recovered.Average(one => one.Continuum.Ratio)]);
        Close.Within(0.05, [1], [recovered.Average(one => one.Line.Ratio)]);
    }

    [Fact]
    public void ExtractAt_BlankSky_HasErrorsThatDescribeTheNoise()
    {
        var sources = Array.ConvertAll(PlantedPoints.Places(planted.Field, onGalaxies: false, 12, seed: 2), at =>
            planted.Field.ExtractAt(at.Ra, at.Dec)!
        );
        double[] pulls =
        [
            .. sources
                .SelectMany(source =>
                    source
                        .Limits["line_flux"]
                        .ToDoubles()
                        .Zip(source.Limits["line_err"].ToDoubles(), (flux, error) => Math.Abs(flux / error))
                )
                .Order(),
        ];
        Assert.InRange(pulls[(int)(0.6827 * pulls.Length)], 0.8, 1.2);
        Assert.InRange(sources.Count(source => double.IsNaN(source.Summary["mag"].ToDoubles()[0])), 10, 12);
        Assert.All(sources, source => Assert.InRange(source.Summary["mag_limit"].ToDoubles()[0], 23, 28));
    }

    /// <summary>The direct image shows each of these, so a thumbnail holds its light.</summary>
    [Fact]
    public void ExtractAt_SourcesInTheDirectImage_AreNotTheirOwnContamination()
    {
        using var folder = new Scratch();
        var light = Ideal.Flat(AbSystem.flux(14000, 22));
        SimulatedSource Point(long id, double ra, double dec) =>
            new(id, ra, dec)
            {
                IsStar = true,
                Redshift = 0,
                Spectrum = light,
            };
        SimulatedSource[] scene =
        [
            Point(1, 150.004, 2.003),
            Point(2, 150.004, 2.00012),
            new(3, 150.004, 2)
            {
                Magnitude = 21,
                HalfLightRadius = 0.6,
                SersicIndex = 1,
                AxisRatio = 1,
            },
            new(4, 150.004, 1.997)
            {
                Redshift = 0,
                Spectrum = light,
                HalfLightRadius = 0.3,
                SersicIndex = 0.5,
                AxisRatio = 0.5,
                Angle = 20,
            },
        ];
        var files = new FieldSimulator(
            scene,
            new() { Centre = (150, 2), Visits = [new() { DirectSeconds = 0 }] }
        ).Write(folder.Root);
        var field = PlantedField.Model(files, Ideal.NoCalibration).WithFullModel().RefineList();
        double Ratio(ForcedSpectrum? source) => source!.Summary["continuum"].ToDoubles()[0] / AbSystem.flux(14000, 22);

        var star = field.ExtractAt(150.004, 2.003);
        Assert.Equal(1, star!.SameAsId);
        Close.Within(0.05, [1], [Ratio(star)]);
        Close.Within(0.1, [1], [Ratio(field.ExtractAt(150.004, 2.00012, new() { IsInDirectImage = true }))]);
        Close.Within(
            0.1,
            [1],
            [
                Ratio(
                    field.ExtractAt(
                        150.004,
                        1.997,
                        new()
                        {
                            HalfLightRadius = 0.3,
                            SersicIndex = 0.5,
                            AxisRatio = 0.5,
                            Angle = 20,
                            HasNoHost = true,
                        }
                    )
                ),
            ]
        );
    }

    [Fact]
    public void Command_PositionsInAnyForm_KeepTheirIdsAndFiles()
    {
        using var folder = new Scratch();
        Outcome Extract(params string[] at) =>
            Outside.Grizli([
                "extract",
                planted.Models,
                "--point-source",
                "--out",
                folder.Root,
                "--threads",
                "1",
                "--at",
                .. at,
            ]);

        var single = Extract("10:00:00.84", "+02:00:21.6");
        Assert.Matches(
            @"Source 90001 at 150.0035, 2.006 .*\n.*continuum not seen, AB > 2\d\.\d\d \(3 sigma\)",
            single.Output
        );
        Assert.True(File.Exists(folder["sim_90001.limits.png"]));
        Assert.Equal(
            planted.Field.ExtractAt(150.0035, 2.006)!.Beams.Beams.Count,
            MultiBeam.Load(folder["sim_90001.beams.fits"], Ideal.NoCalibration).Beams.Count
        );

        var rows = Extract(
            folder.Write("radio.csv", "name,ra,dec\nnew,150.002,1.996\nfar,10,-5\nblank,,\nold,150.0035,2.006\n"),
            "--json",
            "--no-figures"
        );
        Assert.Equal(0, rows.ExitCode);
        Assert.Equal(
            [90002, null, 90001],
            rows.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => (long?)JsonNode.Parse(line)!["id"])
        );
        Assert.Contains(
            "no_beams: no exposure shows enough of the spectrum at 10, -5 (row 2)",
            rows.Error,
            StringComparison.Ordinal
        );
        Assert.Equal(["new", "old"], TableFile.Read(folder["sim_radio.forced.fits"])["name"].ToStrings());

        Assert.Equal(1, Extract("10", "-05:00:00").ExitCode);
        Assert.Equal(2, Extract("150", "95").ExitCode);
        Assert.Equal(2, Extract("150", "2", "--gaussian", "0.3").ExitCode);
    }
}

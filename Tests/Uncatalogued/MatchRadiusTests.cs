using System.Text.Json.Nodes;
using Grizli.Functional.Core;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Uncatalogued;

[Collection(nameof(PlantedField))]
public class MatchRadiusTests(PlantedField planted)
{
    /// <summary>A source's beams as another reduction would give them: under another id, and 0.7 arcsec further north.</summary>
    private static MultiBeam Elsewhere(MultiBeam source, long id)
    {
        var (ra, dec) = source.Position!.Value;
        var other = TargetModule.create(
            "other",
            Microsoft.FSharp.Core.FSharpOption<(double, double)>.Some((ra, dec + (0.7 / 3600))),
            [],
            source.Target.BeamsValue
        );
        Target renamed = new(id, other.Root, other.Position, other.BeamsValue, [], null, null, []);
        return new(TargetModule.withRoot("other", Rematch.onto(renamed, source.Target)), source.Calibration, new());
    }

    [Fact]
    public void Fit_TwoReductions_AreOneObjectWithEachExposureOnce()
    {
        using var folder = new Scratch();
        var id = planted.Scene.Lines.Where(line => line.Source.Id % 2 == 1).MaxBy(line => line.Flux)!.Source.Id;
        var (first, whole) = (planted.OneAngle.Extract(id)!, planted.Field.Extract(id)!);
        var second = Elsewhere(whole, 7);
        first.Save(folder[$"a/sim_{id}.beams.fits"]);
        second.Save(folder["b/other_00007.beams.fits"]);
        JsonNode[] Fit(params string[] words) =>
            [
                .. Outside
                    .Grizli(["fit", .. words, "--json", "--no-figures", "--out", folder["out"], "--threads", "1"])
                    .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                    .Select(line => JsonNode.Parse(line)!),
            ];

        Assert.Equal(
            2,
            Fit(
                folder[$"a/sim_{id}.beams.fits"],
                folder["b/other_00007.beams.fits"],
                "--z",
                "1",
                "--match-radius",
                "0.6"
            ).Length
        );
        var joined = Assert.Single(Fit(folder["a"], folder["b"], "--z", "1", "--match-radius", "0.8"));
        Assert.Equal(id, (long)joined["id"]!);
        Assert.Equal(8, (int)joined["beams"]!);
        Assert.Contains("repeated_exposure", joined.ToJsonString(), StringComparison.Ordinal);

        // A revision names no files, and must still fit those of both reductions.
        var revised = Assert.Single(Fit("--revise", folder.Write("z.csv", $"id,z_corrected\n{id},1.1\n")));
        Assert.Equal(8, (int)revised["beams"]!);
        Assert.Contains("repeated_exposure", revised.ToJsonString(), StringComparison.Ordinal);

        // So must one that names the folders, but not the radius.
        var again = Fit(folder["a"], folder["b"], "--revise", folder.Write("z2.csv", $"id,z_corrected\n{id},1.2\n"));
        Assert.Equal(8, (int)Assert.Single(again)["beams"]!);

        var both = first.ExtendMatched(second, 0.8);
        Assert.All(both.Target.BeamsValue, beam =>
        {
            var at = BeamModule.skyPosition(beam).Value;
            Assert.Equal(id, beam.Disperser.Source.Id);
            Assert.InRange(
                SkyPointModule.separation(at, new(first.Position!.Value.Ra, first.Position.Value.Dec)),
                0,
                0.01
            );
        });
        Close.Within(1e-6, [whole.TemplateAtZ(1).Chi2], [both.TemplateAtZ(1).Chi2]);
        Assert.Throws<ArgumentException>(() => first.ExtendMatched(second, 0.6));
    }

    [Fact]
    public void Group_AForcedSource_IsNotJoinedToItsNeighbour()
    {
        using var folder = new Scratch();
        var host = planted.Field.Sources.MinBy(source => source.SeparationFrom(150, 2));
        planted.Field.Extract(host.Id)!.Save(folder[$"{planted.Field.GroupName}_{host.Id:00000}.beams.fits"]);
        string[] at =
        [
            .. ((double[])[host.Ra, host.Dec + (2.0 / 3600)]).Select(degrees =>
                FormattableString.Invariant($"{degrees}")
            ),
        ];
        Outside.Grizli(["extract", planted.Models, "--point-source", "--out", folder.Root, "--at", .. at]);

        Assert.Equal(2, ObjectFiles.Group(Directory.GetFiles(folder.Root, "*.beams.fits"), 1, 3).Count);
    }

    [Fact]
    public void Group_NeighboursOfOneReduction_StayApart()
    {
        using var folder = new Scratch();
        var sources = planted.Field.Sources.Where(source => source.SeparationFrom(150, 2) < 10).ToArray();
        var (a, b) = sources
            .SelectMany(one => sources.Where(other => other.Id > one.Id).Select(other => (one, other)))
            .MinBy(pair => pair.one.SeparationFrom(pair.other.Ra, pair.other.Dec));
        string Save(long id, string root)
        {
            var path = folder[$"{root}_{id:00000}.beams.fits"];
            planted.OneAngle.Extract(id)!.Save(path, overwrite: true);
            return path;
        }

        Assert.Equal(2, ObjectFiles.Group([Save(a.Id, "sim"), Save(b.Id, "sim")], 1, 3).Count);

        // Another reduction's source joins the nearer of the two.
        string[] files = [Save(a.Id, "sim"), Save(b.Id, "sim"), folder["other_00007.beams.fits"]];
        var twin = planted.OneAngle.Extract(b.Id)!.Target;
        new MultiBeam(
            Rematch.onto(new(7, "other", twin.Position, twin.BeamsValue, [], null, null, []), twin),
            Ideal.NoCalibration,
            new()
        ).Save(files[2]);
        Assert.Equal(
            [
                [files[0]],
                [files[1], files[2]],
            ],
            ObjectFiles.Group(files, 1, 3)
        );
    }
}

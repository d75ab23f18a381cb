using System.Globalization;
using System.Text.Json.Nodes;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Blends;

public class BlendTests(BlendedField field, ITestOutputHelper output) : IClassFixture<BlendedField>
{
    private static readonly BlendFitOptions OneThread = new()
    {
        Scan = new() { Threads = 1, Range = (0.9, 2.3) },
    };

    [Fact]
    public void OfGalaxies_ThreeTenthsOfAnArcsecondApart_FindsBothRedshiftsAndTheirFluxes()
    {
        var fits = Enumerable
            .Range(0, BlendedField.Pairs)
            .Select(pair => Blend.OfGalaxies(field.Source(pair), field.Positions(pair)).Fit(OneThread).Components)
            .ToArray();
        Assert.All(fits, pair =>
            Close.Within(0.005, [BlendedField.NearZ, BlendedField.FarZ], [pair[0].Redshift, pair[1].Redshift])
        );
        var inSegment =
            BlendedField.LineFlux
            * Enumerable
                .Range(0, BlendedField.Pairs)
                .Average(pair => BlendedField.InSegment(field.Source(pair), 22.5, 23));
        double[] recovered =
        [
            fits.Average(pair => pair[0].Lines["Ha"].Flux) / inSegment,
            fits.Average(pair => pair[1].Lines["OIII"].Flux) / inSegment,
        ];
        output.WriteLine(string.Join(' ', recovered));
        Assert.Equal(1, recovered.Average(), 0.05);
        Close.Within(0.1, [1, 1], recovered);
    }

    [Fact]
    public void OfGalaxies_FromAMapWithASharpEdge_SharesTheLightAsPositionsDo()
    {
        var (source, at) = (field.Source(0), field.Positions(0));
        var map = field.Map("pair.fits", (at[0].Ra, (at[0].Dec + at[1].Dec) / 2), (_, north) => north > 0 ? 1 : 2);
        var known = new BlendFitOptions { Redshifts = [BlendedField.NearZ, BlendedField.FarZ] };
        var (expected, actual) = (Blend.OfGalaxies(source, at).Fit(known), Blend.OfGalaxies(source, map).Fit(known));
        Assert.Equal(1, actual.Components[0].Lines["Ha"].Flux / expected.Components[0].Lines["Ha"].Flux, 0.02);
        Assert.Equal(1, actual.Components[1].Lines["OIII"].Flux / expected.Components[1].Lines["OIII"].Flux, 0.02);
    }

    [Fact]
    public void OfVoronoiBins_One_EqualsTheUsualFit()
    {
        var usual = field.Gradient.FitRedshift(OneThread.Scan);
        var one = Blend.OfVoronoiBins(field.Gradient, 1).Fit(OneThread).Components.Single();
        Assert.Equal(usual.Best, one.Redshift);
        Assert.All(one.Lines, line =>
            Assert.Equal(usual.Lines[line.Key].Flux, line.Value.Flux, 1e-6 * line.Value.Error)
        );
        Assert.Equal(1, one.Lines["Hb"].Error / usual.Lines["Hb"].Error, 1e-6);
    }

    [Fact]
    public void OfRings_ShowsTheGradient_WithRatioErrorsFromTheCovariance()
    {
        var fit = Blend.OfRings(field.Gradient, [0.25, 0.6]).Fit(new() { Redshifts = [1.9] });
        var ratios = fit.Components.Select(ring => ring.GetRatio("[O III]", "Hβ")!.Value).ToArray();
        output.WriteLine(string.Join(' ', ratios));

        // The core has a ratio of 1, and the disc, which alone reaches the last ring, 5.7.
        Assert.InRange(ratios[0].Value, 1, ratios[1].Value - (3 * ratios[1].Error));
        Assert.Equal(5.7, ratios[2].Value, 3 * ratios[2].Error);

        var (lines, covariance) = (fit.Components[0].Lines, fit.GetLineCovariance());
        var (a, b) = (lines.Keys.ToList().IndexOf("OIII"), lines.Keys.ToList().IndexOf("Hb"));
        var (ratio, below) = (ratios[0].Value, lines["Hb"].Flux);
        var variance = covariance[a, a] - (2 * ratio * covariance[a, b]) + (ratio * ratio * covariance[b, b]);
        Assert.Equal(Math.Sqrt(variance) / below, ratios[0].Error, 1e-9);
        Assert.Equal(fit.Components.Sum(ring => ring.Lines.Count), covariance.Rows);
    }

    [Fact]
    public void OfRegions_OfADisc_EqualsTheRings_AndKeepsTheRest()
    {
        var (source, known) = (field.Gradient, new BlendFitOptions { Redshifts = [1.9], LineShapeError = 0 });
        var map = field.Map(
            "disc.fits",
            source.Position!.Value,
            (east, north) => double.Hypot(east, north) < 0.4 ? 7 : 0,
            0.01
        );
        var (regions, rings) = (Blend.OfRegions(source, map).Fit(known), Blend.OfRings(source, [0.4]).Fit(known));
        Assert.Equal(["region7", "rest"], regions.Components.Select(region => region.Component.Name));
        Assert.All(regions.Components.Zip(rings.Components), pair =>
            Assert.Equal(1, pair.First.Lines["OIII"].Flux / pair.Second.Lines["OIII"].Flux, 0.01)
        );
    }

    [Fact]
    public void OfPointAndHost_GivesEachMostOfItsOwnLine()
    {
        var blend = Blend.OfPointAndHost(field.PointAndHost, psf: field.StarImage());

        // The masks compare a picture with count rates, so the two pictures must hold the segment's light.
        var light = blend.Pixels.Parts.Sum(part => part.PartData.Beams[0].Beam.Disperser.Stamp.Total);
        Assert.Equal(1, light / field.PointAndHost.Beams[0].Inner.Disperser.Stamp.Total, 0.05);

        var fit = blend.Fit(OneThread);
        var (point, host) = (fit.Components[0], fit.Components[1]);
        double[] shares =
        [
            .. ((LineFlux[])[point.Lines["OIII"], point.Lines["Ha"], host.Lines["OIII"], host.Lines["Ha"]]).Select(
                line => line.Flux / BlendedField.LineFlux
            ),
        ];
        output.WriteLine(string.Join(' ', shares));
        Assert.Equal(1.3, host.Redshift, 0.005);
        Close.Within(0.4, [1, 0, 0, 2], shares);
    }

    [Fact]
    public void OfImages_GivesEachLabelItsThumbnail()
    {
        var (source, at) = (field.Source(0), field.Positions(0));
        string Blob(string name, int galaxy) =>
            field.Map(name, at[galaxy], (east, north) => (float)Math.Exp(-((east * east) + (north * north)) / 0.04));
        var blend = Blend.OfImages(
            source,
            [("near", Blob("near.fits", 0)), ("far", Blob("far.fits", 1))],
            new() { Background = null }
        );
        var fit = blend.Fit(new() { Redshifts = [BlendedField.NearZ] });
        Assert.Equal(["near", "far"], blend.Components.Select(component => component.Name));
        Assert.InRange(fit.Components[1].Lines["Ha"].Flux / fit.Components[0].Lines["Ha"].Flux, -0.2, 0.2);
    }

    [Fact]
    public void WhatCannotBeDivided_IsRefusedWithTheCause()
    {
        var (source, at) = (field.Source(0), field.Positions(0));
        static void Refused(string cause, Func<object> make) =>
            Assert.Contains(cause, Assert.Throws<ArgumentException>(make).Message, StringComparison.Ordinal);
        Refused("outside the segment", () => Blend.OfGalaxies(source, [at[0], (at[1].Ra, at[1].Dec + 0.001)]));
        Refused("2 to 8 sources", () => Blend.OfGalaxies(source, [at[0]]));
        Refused("must rise", () => Blend.OfRings(source, [0.5, 0.2]));
        Refused("Voronoi bins, not 0", () => Blend.OfVoronoiBins(source, 0));
        Refused("give an image of the PSF", () => Blend.OfPointAndHost(source));
        Refused("different ids", () => Blend.OfSources(field.Group, [source.Id, source.Id]));
        Refused("source 999", () => Blend.OfSources(field.Group, [source.Id, 999]));
        Refused("3 redshifts for 2", () => Blend.OfRings(source, [0.3]).Fit(new() { Redshifts = [1, 2, 3] }));
        Refused("calibrated", () =>
            Blend.OfGalaxies(source, at).Fit(new() { Scan = new() { Method = FitMethod.Calibrated } })
        );
        var map = field.Map("fractions.fits", at[0], (_, _) => 0.5f);
        Assert.Equal(map, Assert.Throws<InputException>(() => Blend.OfRegions(source, map)).Path);
    }

    [Fact]
    public void Command_WritesTheTableThatItPrints_AndAFigure()
    {
        var (folder, id) = (field.Scratch["out"], field.Source(1).Id);
        var places = field
            .Positions(1)
            .SelectMany(at =>
                (string[])
                    [
                        "--at",
                        at.Ra.ToString(CultureInfo.InvariantCulture),
                        at.Dec.ToString(CultureInfo.InvariantCulture),
                    ]
            );
        var call = Outside.Grizli([
            "blend",
            field.Folder,
            "--ids",
            $"{id}",
            .. places,
            "--z-range",
            "1",
            "2",
            "--ratio",
            "OIII/Hb",
            "--json",
            "--out",
            folder,
        ]);
        Assert.True(call.ExitCode == 0, call.Error);
        var printed = JsonNode.Parse(call.Output)!["components"]!.AsArray();
        using var file = FitsFile.Open(Path.Combine(folder, $"blended_{id:00000}.blend.fits"));
        var table = file.Find("COMPONENTS")!.ReadTable();
        Assert.Equal(printed.Select(one => (double)one!["redshift"]!), table["redshift"].ToDoubles());
        Assert.Equal(
            printed.Select(one => (double)one!["ratios"]!["OIII/Hb"]!["err"]!),
            table["err_OIII_Hb"].ToDoubles()
        );
        Assert.Equal(file.Find("LINES")!.ReadTable().RowCount, file.Find("COVAR")!.Shape[0]);
        Assert.True(File.Exists(Path.Combine(folder, $"blended_{id:00000}.blend.png")));
    }

    [FactWith(Needs.Astropy)]
    public void Spectrum_OpensInSpecutilsAsFlambda_WithItsUncertainty()
    {
        var spectra = Blend
            .OfGalaxies(field.Source(2), field.Positions(2))
            .SolveSpectra(new() { Range = (13800, 14700), Step = 45 });
        spectra.Save(field.Scratch["pair.spectrum.fits"]);
        var read = Outside
            .Python(
                """
                import sys, specutils, astropy.units as u
                kind = getattr(specutils, "Spectrum", None) or specutils.Spectrum1D
                s = kind.read(sys.argv[1])
                flam = u.erg / u.s / u.cm**2 / u.AA
                print(s.spectral_axis[0].to_value(u.AA), s.flux[3].to_value(flam), s.uncertainty.quantity[3].to_value(flam), s.uncertainty.uncertainty_type)
                """,
                field.Scratch["pair.spectrum.fits"]
            )
            .Split();
        var (near, far) = (spectra.ToTable(0), spectra.ToTable(1));
        double[] expected = [13822.5, near["flux"].ToDoubles()[3], near["uncertainty"].ToDoubles()[3]];
        Close.Within(
            1e-12,
            [1, 1, 1],
            [.. expected.Zip(read, (value, text) => double.Parse(text, CultureInfo.InvariantCulture) / value)]
        );
        Assert.Equal("std", read[3]);

        // [O III] of the farther galaxy lies in bins 6 to 13, and in its spectrum alone.
        static double Line(double[] flux) =>
            45 * (flux[6..14].Sum() - (8 * flux[14..].Average())) / BlendedField.LineFlux;
        output.WriteLine($"{Line(near["flux"].ToDoubles())} {Line(far["flux"].ToDoubles())}");
        Close.Within(0.25, [0, 1], [Line(near["flux"].ToDoubles()), Line(far["flux"].ToDoubles())]);
        Assert.Contains("source2", string.Concat(spectra.Draw().Compose().Texts), StringComparison.Ordinal);
    }
}

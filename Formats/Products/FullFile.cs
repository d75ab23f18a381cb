using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>A fit in the layout of Python grizli's <c>full.fits</c>.</summary>
/// <param name="Label">The object, and how its beams were treated.</param>
/// <param name="Fit">The fit, which must have a redshift.</param>
/// <param name="Maps">The thumbnails and line maps; null for data that have no sky position.</param>
internal sealed record FullFile(ProductLabel Label, ObjectFit Fit, MapExtensions? Maps)
{
    /// <summary>
    /// The sentinel values for an equivalent width that is not finite, and for a break that was not measured.
    /// </summary>
    public const double NoWidth = -1e30,
        NoBreak = -99;

    private const string Flambda = "erg Angstrom-1 s-1 cm-2";

    /// <summary>Further results, for the header of the scan.</summary>
    public IReadOnlyList<FitsCard> ScanCards { get; init; } = [];

    private TemplateFit Best => Fit.Templates.Value;

    public Hdu[] Hdus()
    {
        var (scan, spectrum) = (Fit.Scan.Value, FitSpectra.whole(Best));
        var template = new Table([
            Column.Of("wave", spectrum.WavelengthValue, "Angstrom"),
            Column.Of("continuum", FitSpectra.continuum(Best).FluxValue, Flambda),
            Column.Of("full", spectrum.FluxValue, Flambda),
        ]);
        return
        [
            Hdu.Primary(PrimaryHeader(Maps?.Maps.Lines.Select(map => map.Line).ToArray())),
            ScanTable.ToHdu(scan, ScanHeader()),
            TemplateFitModule.covariance(Best).ToHdu(LineHeader()),
            Hdu.FromTable(template, new([.. CoefficientCards(), new("EXTNAME", "TEMPL")])),
            .. Maps?.Hdus(Label.Id) ?? [],
        ];
    }

    /// <summary>What a row takes from the file, without its tables and images. Every line counts as mapped if maps can be made.</summary>
    public FitKeywords Keywords() =>
        new()
        {
            Primary = PrimaryHeader(Core.Maps.arePossible(Fit.Data) ? [.. Best.Lines.Select(line => line.Name)] : null),
            ScanHeader = ScanHeader(),
            LineHeader = LineHeader(),
            Grid = Fit.Scan.Value.RedshiftsValue,
            Chi2 = Fit.Scan.Value.Chi2Value,
            Pdf = Fit.Scan.Value.Posterior.Pdf,
            TemplateNames =
            [
                .. Best.Set.TemplatesValue.Select(template => CardFormatter.Printable(template.Name).TrimEnd()),
            ],
        };

    /// <param name="mapped">The lines that have maps; null for data that can have none.</param>
    private FitsHeader PrimaryHeader(string[]? mapped) =>
        new([
            .. Label.Cards(),
            .. BeamCards(Fit.Data),
            .. Maps?.Cards() ?? [],
            .. FluxCards(mapped),
            .. TrustCards(),
            .. Provenance.OfFit(Fit),
        ]);

    private FitsHeader ScanHeader() =>
        new([
            .. ScanTable.Cards(Fit.Scan.Value, TargetModule.isPoint(Fit.Data.Target)),
            new("EXTNAME", "ZFIT_STACK"),
            new("CHI2_MAP", Best.Chi2, "Chi2 at Z_MAP, with free lines"),
            .. PhotometryCards(),
            .. ScanCards,
            .. BreakCards(),
        ]);

    private FitsHeader LineHeader() =>
        new([
            new("EXTNAME", "COVAR"),
            new("N", Fit.Data.Beams.Length, "Backgrounds"),
            .. DeviationCards(),
            .. WidthCards(),
        ]);

    /// <summary>Spells out symbols such as χ and Å, as a FITS header must be ASCII.</summary>
    private static string Spelled(string text) =>
        string.Concat(
            text.Select(letter =>
                letter switch
                {
                    'Δ' => "delta ",
                    'χ' => "chi",
                    '²' => "2",
                    'σ' => "sigma",
                    'Å' => "A",
                    '°' => " deg",
                    '″' => " arcsec",
                    '…' => "...",
                    _ => letter.ToString(),
                }
            )
        );

    /// <summary>The beams that are fitted, and the exposure of each band.</summary>
    public static IEnumerable<FitsCard> BeamCards(Dataset data)
    {
        var beams = Array.ConvertAll(data.Beams, masked =>
            (masked.Beam.Exposure, Angle: GrismRangeModule.angleOf(masked.Beam))
        );
        yield return new("NINPUT", beams.Length, "Beams in the fit");
        foreach (var (i, (exposure, angle)) in beams.Index().Take(9999))
        {
            yield return new($"FILE{i + 1:0000}", exposure.Name);
            yield return new($"GRIS{i + 1:0000}", exposure.Grism);
            yield return new($"PA{i + 1:0000}", angle, "Dispersion angle, degrees");
        }

        var fitted = TargetModule.withBeams(Array.ConvertAll(data.Beams, masked => masked.Beam), data.Target);
        foreach (
            var (band, count, seconds) in TargetModule
                .exposures(fitted)
                .Where(band => CardFormatter.CanName($"T_{band.Item1}"))
        )
        {
            yield return new($"T_{band}", seconds, "Seconds");
            yield return new($"N_{band}", count, "Beams");
            yield return new(
                $"P_{band}",
                beams.Where(beam => beam.Exposure.Band == band).DistinctBy(beam => beam.Angle).Count(),
                "Dispersion angles"
            );
        }
    }

    private FitsCard[] FluxCards(string[]? mapped)
    {
        LineFlux[] lines = [.. Best.Lines.Where(line => mapped is null || mapped.Contains(line.Name))];
        return
        [
            new("REDSHIFT", Best.Redshift),
            new("NUMLINES", lines.Length),
            .. lines.SelectMany(
                (line, i) =>
                    new FitsCard[]
                    {
                        new($"LINE{i + 1:000}", line.Name),
                        new($"FLUX{i + 1:000}", line.Flux, "erg/s/cm2"),
                        new($"ERR{i + 1:000}", line.Error, "erg/s/cm2"),
                    }
            ),
            new("HASLINES", string.Join(' ', mapped ?? []), "Lines with maps"),
        ];
    }

    private FitsCard[] TrustCards() =>
        [
            new("WARNINGS", string.Join(' ', WarningModule.names(Fit.WarningsValue))),
            .. Fit.WarningsValue.SelectMany(
                (warning, i) =>
                    new FitsCard[]
                    {
                        new($"WARN{i + 1:0000}", warning.Name),
                        new($"WTXT{i + 1:0000}", Spelled(warning.Detail)),
                    }
            ),
            new("NCAND", Fit.CandidatesValue.Length, "Peaks of p(z)"),
            .. Fit.CandidatesValue.SelectMany(
                (peak, i) =>
                    new FitsCard[]
                    {
                        new($"CAND_Z{i + 1}", peak.Redshift, "Redshift"),
                        new($"CAND_D{i + 1}", peak.DeltaChi2, "Chi2 above the first's"),
                        new($"CAND_P{i + 1}", peak.Probability, "Probability"),
                    }
            ),
        ];

    private IEnumerable<FitsCard> PhotometryCards()
    {
        var target = Fit.Data.Target;
        var terms = target.SpectrumScale?.Value ?? [];
        return
        [
            .. terms.Take(1).Select(_ => new FitsCard("PSCALEN", terms.Length - 1, "Order of the spectra's scale")),
            .. terms.Select((term, i) => new FitsCard($"PSCALE{i}", term)),
            .. target
                .Photometry.Take(1)
                .Select(_ => new FitsCard("NPHOT", target.Photometry.Length, "Photometric points")),
            .. target.PhotometrySource is { } source
                ? [new FitsCard("PHOTSRC", Spelled(source.Value))]
                : Array.Empty<FitsCard>(),
            .. target.Photometry.SelectMany(
                (point, i) =>
                    new FitsCard[]
                    {
                        new($"PHOTN{i:000}", point.Filter),
                        new($"PHOTL{i:000}", Photometry.pivot(point.Throughput), "Pivot, Angstrom"),
                        new($"PHOTF{i:000}", point.Flux, "f-lambda"),
                        new($"PHOTE{i:000}", point.Error, "Its error"),
                    }
            ),
        ];
    }

    private IEnumerable<FitsCard> BreakCards()
    {
        foreach (
            var (index, key, ours) in new[]
            {
                (BreakIndex.D4000, "D4000", "D4NU"),
                (BreakIndex.Dn4000, "DN4000", "DN4NU"),
            }
        )
        {
            var found = BreakModule.measure(BreakModule.defaults, index, Best.Redshift, Fit.Data)?.Value;
            yield return new(key, found?.FlamRatio ?? NoBreak, "Red over blue, in f-lambda");
            yield return new($"{key}_E", found?.FlamRatioError ?? NoBreak, "Its error");
            yield return new(ours, found?.Ratio ?? NoBreak, "The same in f-nu, as the index is defined");
            yield return new($"{ours}_E", found?.RatioError ?? NoBreak, "Its error");
        }
    }

    private FitsCard[] DeviationCards()
    {
        var worst = Consistency.deviations(true, Best, Fit.Data).FirstOrDefault();
        return
        [
            new("DLINEID", worst?.LineName ?? "N/A", "The line that differs most between angles"),
            new("DLINESN", Math.Abs(worst?.Deviation ?? 0), "By this many sigma"),
        ];
    }

    /// <summary>The equivalent-width cards. Readers take a line's name from the first word of the comment.</summary>
    private IEnumerable<FitsCard> WidthCards()
    {
        var widths = EquivalentWidth.ofFit(false, Best).ToLookup(pair => pair.Item1, pair => pair.Item2);
        static double Finite(double width) => double.IsFinite(width) ? width : NoWidth;
        foreach (
            var (i, (place, template)) in Best
                .Set.TemplatesValue.Index()
                .Where(member => member.Item.Kind.IsLine)
                .Index()
        )
        {
            var name = TemplateModule.lineName(template);
            var width = widths[name].FirstOrDefault(_ => !Best.Unseen.Contains(place)) ?? new(0, 0, 0);
            yield return new($"FLUX_{i:000}", Best.LineFluxAt(place), $"{name} flux, erg/s/cm2");
            yield return new($"ERR_{i:000}", Best.ErrorsValue[place], $"{name} error, erg/s/cm2");
            yield return new($"EW16_{i:000}", Finite(width.Low), $"Rest-frame {name} EW, 16%, Angstrom");
            yield return new($"EW50_{i:000}", Finite(width.Median), $"Rest-frame {name} EW, 50%, Angstrom");
            yield return new($"EW84_{i:000}", Finite(width.High), $"Rest-frame {name} EW, 84%, Angstrom");
            yield return new($"EWHW_{i:000}", Finite(width.HalfWidth), $"Rest-frame {name} EW, 1 sigma");
        }
    }

    private IEnumerable<FitsCard> CoefficientCards()
    {
        double[] values = TemplateFitModule.parameters(Best),
            errors = [.. TemplateFitModule.backgroundErrors(Best), .. Best.ErrorsValue];
        string[] names =
        [
            .. TemplateFitModule.backgrounds(Best).Select((_, i) => $"bg {i:000}"),
            .. Best.Set.TemplatesValue.Select(template => template.Name),
        ];
        return names.SelectMany(
            (name, i) =>
                new FitsCard[]
                {
                    new($"CVAL{i:000}", values[i]),
                    new($"CERR{i:000}", errors[i]),
                    new($"CNAME{i:000}", name),
                }
        );
    }
}

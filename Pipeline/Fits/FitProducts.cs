using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>Everything that <c>grizli fit</c> makes of one fit. Each part is made once, when it is first wanted.</summary>
public sealed class FitProducts
{
    private readonly MapOptions mapOptions;
    private readonly StackOptions? stackOptions;

    /// <summary>The products of a fit.</summary>
    /// <exception cref="ArgumentException">The fit has no redshift, because every pixel is masked.</exception>
    public FitProducts(RedshiftFit fit, MapOptions? maps = null, StackOptions? stacks = null)
    {
        ArgumentNullException.ThrowIfNull(fit);
        if (!fit.HasRedshift)
        {
            throw new ArgumentException($"object {fit.Fitter.Id} has no fit: every pixel is masked");
        }

        Fit = fit;
        (mapOptions, stackOptions) = (maps ?? new(), stacks);
    }

    /// <summary>The fit that the products come from.</summary>
    public RedshiftFit Fit { get; }

    /// <summary>The emission-line maps; null for data without a WCS.</summary>
    public LineMaps? Maps => field ??= Fit.GetLineMaps(mapOptions);

    /// <summary>The contents of the <c>1D</c> file.</summary>
    public BinnedSpectra Spectra => field ??= Fit.Fitter.OnedSpectrum(Fit.BestFit);

    /// <summary>The contents of the <c>R30</c> file.</summary>
    public BinnedSpectra CoarseSpectra => field ??= Fit.Fitter.CoarseSpectrum();

    /// <summary>The stacked 2D spectra; null if the data are already stacks, or are photometry alone.</summary>
    public StackedSpectra? Stacks =>
        field ??=
            Fit is { Fitter: MultiBeam beams, BeamCount: > 0 } && !StackBeam.areAll(beams.Target)
                ? beams.DrizzleGrismsAndAngles(Fit.BestFit, stackOptions)
                : null;

    /// <summary>The figures by kind: "full"; "R30" and "stack" if there are stacks; "line" if there are maps.</summary>
    public IReadOnlyDictionary<string, Figure> Figures => field ??= Draw().ToDictionary();

    /// <summary>Cards for every primary header, with the settings that the fit itself does not carry.</summary>
    internal IReadOnlyList<FitsCard> Settings { get; init; } = [];

    /// <summary>Cards with further results, for the redshift scan's header.</summary>
    internal IReadOnlyList<FitsCard> Results { get; init; } = [];

    /// <summary>Writes the files as <c>root_id.kind.fits</c> and <c>.png</c>. If one of them may not be written, or cannot be made, none is.</summary>
    /// <remarks>A fit of stacks is named <c>full-stack</c> and <c>row-stack</c> where it would replace one of the beams, unless <paramref name="overwrite"/> is set.</remarks>
    /// <param name="folder">The output folder, which is made if need be.</param>
    /// <param name="figures">Whether to draw the figures.</param>
    /// <param name="overwrite">Whether a file that another program wrote may be replaced.</param>
    /// <returns>The paths of the files written.</returns>
    public IReadOnlyList<string> Save(string folder, bool figures = true, bool overwrite = false) =>
        Write(new(folder, overwrite, []), figures);

    /// <summary>The fit's summary.</summary>
    public override string ToString() => $"the products of {Fit}";

    /// <summary>What the row is made from, at a small part of the cost of the <c>full</c> file.</summary>
    internal FitKeywords Keywords() => (Fit.Full(null) with { ScanCards = Results }).Keywords();

    /// <summary>Whether this is a fit of stacks, and a folder keeps a fit of the object's beams.</summary>
    internal bool YieldsTo(ProductFolder folder) =>
        StackBeam.areAll(Fit.Fitter.Target) && folder.KeepsFitOfBeams(Fit.Fitter.Target);

    internal string[] Write(ProductFolder folder, bool figures)
    {
        var full = (Fit.Full(Maps) with { ScanCards = Results }).Hdus();
        FitsCard[] ofMaps = [new("G_MAPOFF", mapOptions.RowOffset, "--map-row-offset"), .. Settings],
            ofFit = [.. Provenance.OfFit(Fit.Inner), .. Settings];
        var target = Fit.Fitter.Target;
        var aside = YieldsTo(folder) ? "-stack" : "";
        List<(string Kind, Hdu[] Hdus)> files =
        [
            ("full" + aside, Provenance.Stamp(full, ofMaps)),
            ("row" + aside, Provenance.Stamp(RowFile.Hdus(Fit.Fitter.Label, new("the fit", full)), ofFit)),
        ];

        // Write no spectra for a fit of stacks: they would replace the better spectra that came with the stack, which
        // may have supplied its sensitivity.
        if (Stacks is not null)
        {
            files.Add(("1D", Provenance.Stamp(Spectra.ToHdus(), ofFit)));
            files.Add(("R30", Provenance.Stamp(CoarseSpectra.ToHdus(), ofFit)));
            files.Add(("stack", Provenance.Stamp(Stacks.ToHdus(), ofFit)));
        }

        (string Path, byte[] Png)[] pictures = figures
            ? [.. Figures.Select(figure => (folder.Claim(target, $"{figure.Key}{aside}.png"), figure.Value.ToPng()))]
            : [];
        files.ForEach(file => folder.Claim(target, $"{file.Kind}.fits"));
        var isOutdated =
            !figures
            && aside == ""
            && folder.LastFit(target)?.GetDouble("REDSHIFT") is { } earlier
            && Math.Abs(earlier - Fit.Best) > 1e-6;
        Array.ForEach(pictures, picture =>
            AtomicFile.Write(picture.Path, file => file.Write(picture.Png), overwrite: true)
        );
        string[] written =
        [
            .. files.Select(file => folder.Write(target, file.Kind, file.Hdus)),
            .. pictures.Select(picture => picture.Path),
        ];
        if (isOutdated)
        {
            Array.ForEach(["full", "R30", "stack", "line"], kind => folder.Withdraw(target, $"{kind}.png"));
        }

        return written;
    }

    private IEnumerable<(string, Figure)> Draw()
    {
        var name = SpectrumFigures.NameOf(Fit.Fitter);
        yield return ("full", SpectrumFigures.DrawFit(Fit, Spectra, new()));
        if (Stacks is not null)
        {
            yield return (
                "R30",
                Fit.Fitter.DrawSpectrum(
                    Fit.BestFit,
                    new() { Extraction = new() { Edges = BinnedModule.coarseEdges(Fit.Fitter.Data) } }
                )
            );
            yield return ("stack", StackFigures.Draw(Stacks, Fit.BestFit, new(), name));
        }

        if (Maps is not null)
        {
            yield return ("line", MapFigures.Draw(Maps, Fit.BestFit, new(), name));
        }
    }
}

/// <summary>A fit and its products in one call.</summary>
public static class Diagnostics
{
    /// <summary>Fits an object's redshift, and gives all its products and figures.</summary>
    /// <exception cref="ArgumentException">Every pixel is masked.</exception>
    public static FitProducts RunFullDiagnostics(
        this GroupFitter fitter,
        RedshiftOptions? redshift = null,
        MapOptions? maps = null,
        StackOptions? stacks = null
    )
    {
        ArgumentNullException.ThrowIfNull(fitter);
        return new(fitter.FitRedshift(redshift), maps, stacks);
    }
}

using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>Everything that one fit leaves in a folder. Each part is made once, when it is first wanted.</summary>
/// <param name="fit">It must have a redshift.</param>
/// <param name="options">Of the maps.</param>
internal sealed class FitProducts(RedshiftFit fit, MapOptions options)
{
    /// <summary>What the caller knows of the settings beyond the fit itself, for every primary header.</summary>
    public IReadOnlyList<FitsCard> Settings { get; init; } = [];

    /// <summary>Further results, for the header of the scan.</summary>
    public IReadOnlyList<FitsCard> Results { get; init; } = [];

    public RedshiftFit Fit => fit;

    /// <summary>Null for data without a WCS.</summary>
    public LineMaps? Maps => field ??= fit.GetLineMaps(options);

    public BinnedSpectra Spectra => field ??= fit.Fitter.OnedSpectrum(fit.BestFit);

    public BinnedSpectra CoarseSpectra => field ??= fit.Fitter.CoarseSpectrum();

    /// <summary>Null if the data are stacks themselves.</summary>
    public StackedSpectra? Stacks => field ??=
        fit.Fitter is MultiBeam beams && !StackBeam.areAll(beams.Target) ? beams.DrizzleGrismsAndAngles(fit.BestFit) : null;

    /// <summary>Writes the FITS files and returns their paths. If one of them may not be written, or cannot be made, none is.</summary>
    public string[] Write(ProductFolder folder)
    {
        var full = (fit.Full(Maps) with { ScanCards = Results }).Hdus();
        FitsCard[] ofMaps = [new("G_MAPOFF", options.RowOffset, "--map-row-offset"), .. Settings], ofFit = [.. Provenance.OfFit(fit.Inner), .. Settings];
        List<(string Kind, Hdu[] Hdus)> files =
        [
            ("full", Provenance.Stamp(full, ofMaps)),
            ("row", Provenance.Stamp(RowFile.Hdus(fit.Fitter.Label, new("the fit", full)), ofFit)),
        ];

        // Spectra from a stack would replace the better ones that came with it, and may have lent it their sensitivity.
        if (Stacks is not null)
        {
            files.Add(("1D", Provenance.Stamp(Spectra.ToHdus(), ofFit)));
            files.Add(("R30", Provenance.Stamp(CoarseSpectra.ToHdus(), ofFit)));
            files.Add(("stack", Provenance.Stamp(Stacks.ToHdus(), ofFit)));
        }

        var target = fit.Fitter.Target;
        files.ForEach(file => folder.Claim(target, $"{file.Kind}.fits"));
        return [.. files.Select(file => folder.Write(target, file.Kind, file.Hdus))];
    }
}

using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>The layout of <c>spectrum.fits</c>: spectra on a grid, in the table that specutils calls <c>tabular-fits</c>.</summary>
internal static class GridSpectraFile
{
    public const string Flambda = "erg s-1 cm-2 Angstrom-1";

    public static Hdu[] Hdus(Blend blend, GridRules rules, GridSpectra spectra)
    {
        var names = Array.ConvertAll(blend.Parts, part => part.PartProfile.ProfileName);
        var count = spectra.GridFluxes.Length;
        return
        [
            Hdu.Primary(
                new([
                    .. ProductLabel.Of(blend.Parts[0].PartData.Target).Cards(),
                    new("SMOOTH", rules.GridSmoothing, "strength of the penalty on steps; 0 for none"),
                    new("NEIGHBRS", string.Join(',', names[count..])),
                    new("CHI2", spectra.GridChi2),
                    new("DOF", blend.BlendFreedom, "the sum of the pixels' weights"),
                    new(
                        "WARNINGS",
                        string.Join(',', WarningModule.names(BlendRecipe.warnings(blend, spectra.GridChi2)))
                    ),
                ])
            ),
            .. names[..count]
                .Select(
                    (name, k) =>
                        Hdu.FromTable(
                            Table(spectra, k),
                            new([new("EXTNAME", "SPECTRUM"), new("EXTVER", k + 1), new("COMPNENT", name)])
                        )
                ),
            spectra.GridCovariance.ToHdu(new([new("EXTNAME", "COVAR"), new("BUNIT", "erg2 s-2 cm-4 Angstrom-2")])),
            spectra.GridResolution.ToHdu(new([new("EXTNAME", "RESOLUTION")])),
        ];
    }

    /// <summary>specutils takes the first three columns for the wavelength, the flux and its uncertainty.</summary>
    public static Table Table(GridSpectra spectra, int part) =>
        new([
            Column.Of("wavelength", GridSpectraModule.centresOf(spectra.GridEdges), "Angstrom"),
            Column.Of("flux", spectra.GridFluxes[part], Flambda),
            Column.Of("uncertainty", GridSpectraModule.errors(part, spectra), Flambda),
            Column.Of("wave_low", spectra.GridEdges[..^1], "Angstrom"),
            Column.Of("wave_high", spectra.GridEdges[1..], "Angstrom"),
        ]);
}

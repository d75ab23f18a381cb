using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Archives;

namespace Grizli.Functional.Pipeline;

/// <summary>An object's fluxes from the surveys at VizieR.</summary>
public static class SurveyPhotometry
{
    /// <summary>The fluxes of the nearest source in SDSS or Pan-STARRS. Empty if there is none.</summary>
    /// <param name="fitter">The object.</param>
    /// <param name="archive">The client that queries VizieR.</param>
    /// <param name="bands">One letter for each band wanted. By default, all.</param>
    /// <param name="radius">The search radius, in arcsec.</param>
    /// <param name="panStarrs">Whether the survey is Pan-STARRS.</param>
    /// <param name="catalogue">Another release at VizieR, with the same columns. By default, <c>V/147/sdss12</c> or <c>II/349/ps1</c>.</param>
    /// <exception cref="ServiceException">The service failed.</exception>
    public static IReadOnlyList<PhotometricPoint> GetSdssPhotometry(
        this GroupFitter fitter,
        Archive archive,
        string? bands = null,
        double radius = ObjectRows.DefaultRadius,
        bool panStarrs = false,
        string? catalogue = null
    )
    {
        ArgumentNullException.ThrowIfNull(fitter);
        ArgumentNullException.ThrowIfNull(archive);
        var (ra, dec) = fitter.Position
            ?? throw new ArgumentException("the object has no position, so it cannot be looked up");
        var usual = VizierTable.Of(panStarrs ? StarCatalogue.Ps1 : StarCatalogue.Sdss);
        var table = archive.Use(web =>
            (usual with { Name = catalogue ?? usual.Name }).Search(web, new(ra, dec, radius / 60))
        );

        // Keep only the plain magnitudes: the catalogues have others too, such as Petrosian and Kron.
        var (raName, decName) = Positions.Require(table, null);
        var magnitudes = "ugrizy"
            .SelectMany(band => new[] { $"{band}mag", $"e_{band}mag" })
            .Where(name => table.Find(name) is not null);
        return table.RowCount == 0
            ? []
            : fitter.GetSdssPhotometry(table.Select([raName, decName, .. magnitudes]), bands, radius, panStarrs);
    }
}

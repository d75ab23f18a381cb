using System.Text.RegularExpressions;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>A catalogue at VizieR.</summary>
/// <param name="Name">The VizieR table, such as <c>I/355/gaiadr3</c>.</param>
/// <param name="Position">The position columns, at the epoch of observation.</param>
/// <param name="Magnitude">The column that ranks its stars.</param>
/// <param name="Epoch">The epoch as a year, for a catalogue with no epoch column.</param>
internal sealed partial record VizierTable(
    string Name,
    SkyColumns Position,
    string Magnitude,
    double Epoch = double.NaN
)
{
    private const string MostRows = "100000";

    public static VizierTable Of(StarCatalogue catalogue) =>
        catalogue switch
        {
            StarCatalogue.Gaia => new("I/355/gaiadr3", new("RA_ICRS", "DE_ICRS"), "Gmag", 2016),
            StarCatalogue.Ps1 => new("II/349/ps1", new("RAJ2000", "DEJ2000"), "imag"),
            StarCatalogue.Sdss => new("V/147/sdss12", new("RA_ICRS", "DE_ICRS"), "rmag"),
            StarCatalogue.Wise => new("II/328/allwise", new("RAJ2000", "DEJ2000"), "W1mag", 2010.56),
            _ => throw new ArgumentException($"there is no catalogue {catalogue}"),
        };

    public ReferenceStars Stars(WebSession web, SkyCone cone) =>
        ReferenceStars.From(Search(web, cone), Name, this, web.Tell);

    /// <summary>The rows within a circle, through TAP. Of SDSS's several detections of a source, only the primary is kept.</summary>
    public GTable Search(WebSession web, SkyCone cone)
    {
        cone.Validate();
        var address = web.Options.At(Service.Tap, "sync");
        if (!TableName().IsMatch(Name))
        {
            throw new ArgumentException($"'{Name}' is not the name of a table at VizieR, such as V/147/sdss12");
        }

        var query =
            $"SELECT * FROM \"{Name}\" WHERE 1=CONTAINS(POINT('ICRS', {Position.Ra}, {Position.Dec}), CIRCLE('ICRS', {cone.InDegrees}))";
        var reply = web.Ask(
            address,
            WebSession.Form(
                ("REQUEST", "doQuery"),
                ("LANG", "ADQL"),
                ("FORMAT", "votable"),
                ("MAXREC", MostRows),
                ("QUERY", query)
            )
        );
        try
        {
            var table = new GTable(TableFile.Read(Name, reply, new() { Notice = web.Tell }));
            if (Positions.Find(table) is null)
            {
                throw web.Unexpected(address, "a table of positions", reply);
            }

            return table.Find("mode") is null ? table : table.Where(row => row.Number("mode") is 1 or double.NaN);
        }
        catch (InputException error)
        {
            throw new ServiceException(
                address,
                $"the reply for {Name} {web.Quote(error.Cause.Replace('<', '‹').Replace('>', '›'))}",
                error
            );
        }
    }

    [GeneratedRegex(@"\A[A-Za-z0-9+./_-]+\z")]
    private static partial Regex TableName();
}

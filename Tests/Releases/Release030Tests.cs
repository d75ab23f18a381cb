using static Grizli.Functional.Tests.Releases.StoredRelease;

namespace Grizli.Functional.Tests.Releases;

/// <summary>
/// What release 0.3.0 stored opens whole. <c>0.3.0/write.sh</c> packed the fits of galaxies at z = 1.35 and 1.1, revised
/// the second, and kept their catalogue.
/// </summary>
public sealed class Release030Tests : IDisposable
{
    private readonly Scratch folder = Unpack("0.3.0");

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Pack_IsGatheredWithEveryColumn()
    {
        Succeed("gather", folder["field"], "--out", folder["gathered.fits"]);
        var (stored, gathered) = (GTable.Read(folder["redshifts.fits"]), GTable.Read(folder["gathered.fits"]));

        Close.Within(0.002, [1.35, 1.1], gathered["redshift"].ToDoubles());
        Assert.All(stored.Columns, column => Assert.Equal(column.ToStrings(), gathered[column.Name].ToStrings()));
    }

    [Fact]
    public void Run_FromTheSavedModel_KeepsTheRevision_AndShowsIt()
    {
        Succeed("run", folder["field"], "--from", "extract", "--no-figures");

        var fits = GTable.Read(folder["field/Extractions/field_redshifts.fits"]);
        Assert.Equal([double.NaN, 1.1], fits["z_revised"].ToDoubles(), (a, b) => ((float)a).Equals((float)b));
        Assert.Contains(
            "set_by_hand",
            File.ReadAllText(folder["field/Extractions/report.html"]),
            StringComparison.Ordinal
        );
    }
}

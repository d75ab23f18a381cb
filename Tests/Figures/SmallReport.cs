using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Figures;

/// <summary>
/// The beams, products and page of three copies of a galaxy at z = 2.137. Object 113 lies 2″ north of 13, and has two
/// angles. Object 130 is far away, has a calibrated fit with photometry, and is not in the catalogue.
/// </summary>
public sealed class SmallReport : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Lazy<string> page;

    public SmallReport() => page = new(Write);

    public string Page => page.Value;

    public string Folder => Path.GetDirectoryName(Page)!;

    public void Dispose() => scratch.Dispose();

    private static Core.Beam Numbered(long id, Core.Beam beam)
    {
        var (optics, old) = (beam.Disperser, beam.Disperser.Source);
        var source = new Core.Source(
            id,
            old.Thumbnail,
            new Core.Grid<long>(
                old.Segments.Rows,
                old.Segments.Columns,
                Array.ConvertAll(old.Segments.Cells, cell => cell == old.Id ? id : 0)
            ),
            old.OriginRow,
            old.OriginColumn,
            old.XCenter,
            old.YCenter,
            old.PadRows,
            old.PadColumns
        );
        return Core.BeamModule.withOptics(
            Core.DisperserModule.create(optics.Configuration, optics.Order.Name, optics.Setup, source),
            beam
        );
    }

    private string Write()
    {
        foreach (var (id, ra, dec) in new[] { (13, 53.05, -27.7), (113, 53.05, -27.6994444), (130, 359.99, -0.5) })
        {
            var frame = Wcs.NorthUp(ra, dec, 0.128, 1014, 1014).Core;
            var exposures = Ideal
                .Galaxy()
                .Target.BeamsValue.Select(beam => Numbered(id, beam))
                .Select(
                    (beam, i) =>
                        id == 113 ? Core.BeamModule.withFrameWcs(Core.WcsModule.rotate(90 * i, frame), beam) : beam
                );
            var target = new Core.Target(id, "ers", (ra, dec), [.. exposures], [], null, null, []);
            var beams = new MultiBeam(target, Ideal.NoCalibration, new());
            beams.Save(scratch[$"ers_{id:00000}.beams.fits"]);
            PhotometricPoint Band(string name, double wave) =>
                new(name, new([wave - 500, wave, wave + 500], [0, 1, 0]), 1e-19, 1e-18);
            var fit =
                id == 130
                    ? beams
                        .WithPhotometry([Band("blue", 8000), Band("red", 22000)])
                        .FitRedshift(new() { Range = (1.8, 2.3), Method = FitMethod.Calibrated })
                    : beams.FitRedshift(new() { Range = (1.2, 2.3) });
            new FitProducts(fit).Save(scratch.Root, figures: false);
        }

        var catalog = new Table([Column.Of("id", [13L, 113]), Column.Of("mag", [23.0, 22.0])]);
        return FieldReport.Write(scratch.Root, new() { Catalog = catalog }).Path;
    }
}

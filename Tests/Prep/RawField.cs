using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Tests.Prep;

/// <summary>One exposure of a <see cref="RawField"/>, before it was spoilt: it has noise, but no sky.</summary>
internal sealed record Truth(
    string Name,
    int Visit,
    int Dither,
    bool IsGrism,
    Core.Wcs Wcs,
    Grid<float> Rates,
    Grid<float> Errors,
    FitsHeader Primary
);

/// <summary>A simulated field, which a test spoils as a telescope would and puts into <c>RAW</c>.</summary>
internal sealed class RawField : IDisposable
{
    public const int Rows = 400,
        Columns = 460;

    private static readonly Lazy<(Truth[], IReadOnlyList<SimulatedSource>)> Simulated = new(Simulate);

    public RawField() =>
        Context = new(new FieldLayout(Folder["field"]), new(Folder["calibration"])) { Figures = false, Threads = 2 };

    /// <summary>Two visits at different angles, each of four dithers.</summary>
    public static Truth[] Exposures => Simulated.Value.Item1;

    public static IReadOnlyList<SimulatedSource> Sources => Simulated.Value.Item2;

    public Scratch Folder { get; } = new();

    public PrepContext Context { get; }

    public string Prep => Context.Layout.Prep;

    public VisitPlan Plan => Visits.Parse(Context.Layout.Exposures, new());

    public static Grid<float> Image(Func<int, int, double> value, int rows = Rows, int columns = Columns) =>
        new(
            rows,
            columns,
            [.. Enumerable.Range(0, rows * columns).Select(cell => (float)value(cell % columns, cell / columns))]
        );

    /// <summary>As a header has it when the telescope is off by so many pixels and degrees.</summary>
    public static Core.Wcs Mispointed(Core.Wcs wcs, double dx, double dy, double degrees = 0) =>
        WcsModule.rotate(
            degrees,
            WcsModule.pointAt(
                WcsModule.toSky(wcs, new(wcs.Terms.ReferencePixel.X + dx, wcs.Terms.ReferencePixel.Y + dy)),
                wcs
            )
        );

    /// <summary>The largest distance in pixels, over the corners, between where two WCSs put a pixel.</summary>
    public static double Miss(Core.Wcs one, Core.Wcs other) =>
        Corners(one)
            .Max(corner =>
                SkyPointModule.separation(WcsModule.toSky(one, corner), WcsModule.toSky(other, corner))
                / WcsModule.pixelScale(one)
            );

    public static PixelPoint[] Corners(Core.Wcs wcs) =>
        [new(0, 0), new(wcs.Columns - 1, 0), new(0, wcs.Rows - 1), new(wcs.Columns - 1, wcs.Rows - 1)];

    /// <summary>Writes an exposure, by default as WFC3/IR's.</summary>
    public void Put(Truth truth, Core.Wcs? wcs = null, Func<int, int, double>? rate = null, params FitsCard[] cards)
    {
        FitsCard[] all =
        [
            new("INSTRUME", "WFC3"),
            new("DETECTOR", "IR"),
            new("FILTER", truth.IsGrism ? "G141" : "F140W"),
            .. cards,
        ];
        FitsHeader Named(string name) => new([new("EXTNAME", name), new("EXTVER", 1)]);
        FitsFile.Write(
            Folder[$"field/RAW/{truth.Name}"],
            [
                Hdu.Primary(
                    all.Aggregate(truth.Primary, (header, card) =>
                        card.Value is null ? header.Without(card.Keyword) : header.With(card.Keyword, card.Value)
                    )
                ),
                (rate is null ? truth.Rates : Image(rate)).ToHdu(WcsHeader.Write(wcs ?? truth.Wcs, Named("SCI"))),
                truth.Errors.ToHdu(Named("ERR")),
                new Grid<short>(Rows, Columns, new short[Rows * Columns]).ToHdu(Named("DQ")),
            ]
        );
    }

    public void PutImage(string name, Grid<float> image) =>
        FitsFile.Write(Folder[name], [Hdu.Primary(FitsHeader.Empty), image.ToHdu(new([new("EXTNAME", "SCI")]))]);

    public void PutStars(string name, string columns, Func<SimulatedSource, FormattableString> row, int count = 40) =>
        Folder.Write(
            name,
            string.Join(
                '\n',
                Sources
                    .OrderBy(source => source.Magnitude)
                    .Take(count)
                    .Select(source => FormattableString.Invariant(row(source)))
                    .Prepend(columns)
            ) + "\n"
        );

    public string[] Run(PrepOptions? options = null, PrepContext? context = null)
    {
        var groups = Plan.Groups;
        return
        [
            .. groups.SelectMany(
                (group, g) => Preprocess.Run(group, groups.Take(g), options ?? new(), context ?? Context, Prep).Warnings
            ),
        ];
    }

    public (ChipImage Chip, FitsHeader Primary) Read(Truth truth)
    {
        using var file = FitsFile.Open(Path.Combine(Prep, truth.Name));
        return (
            new(
                WcsHeader.Read(file[1].Header),
                file[1].ReadGrid<float>(),
                file[2].ReadGrid<float>(),
                file[3].ReadFlags(),
                0
            ),
            file[0].Header
        );
    }

    /// <summary>The mean of what preprocessing added or left, in each of 3 × 3 parts of an exposure.</summary>
    public double[] Residuals(Truth truth)
    {
        var chip = Read(truth).Chip;
        return
        [
            .. Enumerable
                .Range(0, Rows * Columns)
                .Where(cell => chip.Flags.Cells[cell] == 0)
                .GroupBy(cell => (cell / Columns * 3 / Rows, cell % Columns * 3 / Columns))
                .Select(part => part.Average(cell => (double)chip.Rates.Cells[cell] - truth.Rates.Cells[cell])),
        ];
    }

    public void Dispose() => Folder.Dispose();

    private static (Truth[], IReadOnlyList<SimulatedSource>) Simulate()
    {
        using var folder = new Scratch();
        var camera = Camera.Ideal with { Rows = Rows, Columns = Columns };
        var simulator = FieldSimulator.Random(
            new()
            {
                Camera = camera,
                Visits = [new(), new() { Angle = 70, Offset = (6, -4) }],
                Threads = 2,
            },
            new() { StarDensity = 6 }
        );
        var files = simulator.Write(folder.Root);
        Truth Load(string path, int index, bool isGrism)
        {
            using var file = FitsFile.Open(path);
            return new(
                Path.GetFileName(path),
                index / 4,
                index % 4,
                isGrism,
                WcsHeader.Read(file[1].Header),
                file[1].ReadGrid<float>(),
                file[2].ReadGrid<float>(),
                file[0].Header
            );
        }

        return (
            [
                .. files.DirectExposures.Select((path, i) => Load(path, i, false)),
                .. files.GrismExposures.Select((path, i) => Load(path, i, true)),
            ],
            simulator.Sources
        );
    }
}

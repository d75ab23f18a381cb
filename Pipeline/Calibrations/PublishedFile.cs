using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Calibrations;

/// <summary>One way to get a file: by itself, or from an archive.</summary>
/// <param name="Address">The file or the archive.</param>
/// <param name="Needs">Another archive whose files this archive's files depend on.</param>
internal sealed record Origin(Uri Address, Uri? Needs = null)
{
    public bool IsArchive => Address.AbsolutePath.EndsWith(".tar.gz", StringComparison.Ordinal);
}

/// <summary>A row of <c>files.tsv</c>: a file of the calibration folder, and who publishes it.</summary>
/// <param name="Name">The file's path in the calibration folder.</param>
/// <param name="Camera">The camera that needs the file; null if all do.</param>
/// <param name="IsRequired">Whether the usual fit needs it.</param>
/// <param name="Sha256">The checksum of the first source's copy, if known.</param>
/// <param name="Sources">
/// Download sources in order, each as <c>service:path</c>. The file's name is appended to a path that is a folder, and
/// <c>a+b</c> means archive b, which needs archive a.
/// </param>
internal sealed record PublishedFile(string Name, CameraKind? Camera, bool IsRequired, string? Sha256, string[] Sources)
{
    public static IReadOnlyList<PublishedFile> All { get; } = Read();

    public static PublishedFile[] For(IEnumerable<CameraKind> cameras)
    {
        if (cameras.ToHashSet() is var wanted && wanted.IsSubsetOf(CameraNames.All))
        {
            return [.. All.Where(file => file.Camera is not { } camera || wanted.Contains(camera))];
        }

        throw new ArgumentException($"calibration is known only for {CameraNames.Listed}");
    }

    /// <summary>
    /// Advice on fetching a missing file, to end a message with. Empty if a fetch for the camera would not bring it.
    /// </summary>
    public static string Advice(Calibration calibration, CameraKind camera, string? name) =>
        All.Any(file => file.Name == name && (file.Camera ?? camera) == camera)
            ? $"; {calibration.Remedy(camera)}"
            : "";

    public Origin[] Origins(ArchiveOptions options) =>
        options.Root(Service.Mirror) is not null
            ? [new(options.At(Service.Mirror, Endpoint.Escape(Name)))]
            :
            [
                .. Sources
                    .Select(source => source.Split('+'))
                    .Select(parts => new Origin(
                        Address(options, parts[^1]),
                        parts.Length > 1 ? Address(options, parts[0]) : null
                    )),
            ];

    /// <summary>The file's possible paths: its standard one first, then the others that the readers search.</summary>
    public IEnumerable<string> Places(Calibration calibration) =>
        Name.Split('/') switch
        {
            [var folder and ("iref" or "jref"), var name] => ReferenceName.Hubble(folder, name).Places(calibration),
            ["filters", _] => [Path.Combine(calibration.Root, Name), Path.Combine(calibration.Root, Name + ".gz")],
            ["CONF", "roman", var name] =>
            [
                Path.Combine(calibration.Root, Name),
                Path.Combine(calibration.Root, "CONF", name),
            ],
            _ => [Path.Combine(calibration.Root, Name)],
        };

    private static PublishedFile[] Read()
    {
        using var reader = new StreamReader(typeof(PublishedFile).Assembly.GetManifestResourceStream("files.tsv")!);
        return
        [
            .. reader
                .ReadToEnd()
                .TrimEnd()
                .Split('\n')
                .Skip(1)
                .Select(line => line.TrimEnd().Split('\t'))
                .Select(cells => new PublishedFile(
                    cells[0],
                    cells[1] == "all" ? null : CameraNames.Parse(cells[1]),
                    cells[2] == "required",
                    cells[3] == "-" ? null : cells[3],
                    cells[4].Split(' ')
                )),
        ];
    }

    private Uri Address(ArchiveOptions options, string source)
    {
        var parts = source.Split(':', 2);
        var path = parts[1] is "" or [.., '/'] ? parts[1] + Endpoint.Escape(Path.GetFileName(Name)) : parts[1];
        return options.At(Endpoint.All.First(endpoint => endpoint.Name == parts[0]).Service, path);
    }
}

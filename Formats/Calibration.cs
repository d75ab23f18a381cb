using System.Collections.Concurrent;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>
/// A folder of calibration files, laid out as Python grizli's <c>$GRIZLI</c>. Only a fetch writes to it, and it need not exist
/// until a file is wanted. Each file is read once, so share one instance between objects and threads.
/// </summary>
public sealed class Calibration
{
    private const string PixelAreaFile = "ir_wfc3_map.fits";

    private readonly ConcurrentDictionary<string, Lazy<object?>> cache = new(StringComparer.Ordinal);
    private readonly string[] irefFolders;

    /// <summary>The calibration in a folder. <c>$iref</c> and <c>$CRDS_PATH</c> supply what it lacks.</summary>
    /// <param name="folder">The folder that holds <c>CONF</c> and <c>templates</c>.</param>
    public Calibration(string folder)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        Root = Path.GetFullPath(folder);
        irefFolders = [.. new[] { Path.Combine(Root, "iref"), Variable("iref") }.OfType<string>()];
    }

    /// <summary>The folder.</summary>
    public string Root { get; }

    /// <summary>Whether configurations get the corrections that Python grizli makes to them. True unless set.</summary>
    public bool ApplyCorrections { get; init; } = true;

    /// <summary>
    /// Replaces the sensitivities of every configuration: a JWST <c>photom</c> table, or a table of wavelength and
    /// sensitivity, which serves for the first order.
    /// </summary>
    public string? SensitivityFile { get; init; }

    /// <summary>
    /// The PSF by wavelength of every exposure and beam: the path of a cube from STPSF's <c>calc_datacube</c>,
    /// <c>builtin</c> (for Roman and WFC3/IR), or <c>none</c>. By default it is the one that their headers record; without
    /// that, only Roman's optical model has one, the built-in.
    /// </summary>
    public string? PsfModel { get; init; }

    /// <summary>The specwcs file that CRDS chose for the data at hand. It is taken in place of the newest.</summary>
    internal string? ChosenSpecwcs { get; init; }

    /// <summary>The photom table that CRDS chose for the data at hand. It is taken in place of the newest.</summary>
    internal string? ChosenPhotom { get; init; }

    internal static string DefaultFolder =>
        Variable("GRIZLI")
        ?? Path.Combine(
            Environment.GetFolderPath(
                Environment.SpecialFolder.LocalApplicationData,
                Environment.SpecialFolderOption.DoNotVerify
            ),
            "grizli"
        );

    internal string? CrdsFolder { get; } = Variable("CRDS_PATH");

    internal string? PixelAreaPath => PixelAreaPlaces.FirstOrDefault(File.Exists);

    internal IEnumerable<string> PixelAreaPlaces => IrefPlaces(PixelAreaFile);

    /// <summary>The relative areas of WFC3/IR's pixels, if their file is at hand.</summary>
    internal Grid<float>? PixelArea => Once(PixelAreaFile, () =>
        {
            if (PixelAreaPath is not { } path)
            {
                return null;
            }

            using var file = FitsFile.Open(path);
            return (
                file.FirstOrDefault(hdu => hdu.IsPlane)
                ?? throw new InputException(path, "it has no image of pixel areas")
            ).ReadGrid<float>();
        });

    internal Igm? Igm => Once("igm", () => IgmFiles.Read(Path.Combine(Root, "igm")));

    /// <summary><c>$GRIZLI</c>, or else <c>grizli</c> in the user's folder of application data (<c>~/.local/share</c> on Linux).</summary>
    public static Calibration FromEnvironment() => new(DefaultFolder);

    /// <summary>The folder.</summary>
    public override string ToString() => Root;

    /// <summary>A configuration, read once. Only Roman's optical model needs the name of a detector.</summary>
    internal ConfigurationFile Configuration(string path, string? detector = null) =>
        Once($"conf {Path.GetFullPath(path)} {(OpticalModelFile.Is(path) ? detector : "")}", () =>
            new ConfigurationFile(path, this, detector)
        );

    internal IEnumerable<string> IrefPlaces(string name) => irefFolders.Select(folder => Path.Combine(folder, name));

    /// <summary>Where a CRDS cache keeps an instrument's files, if there is one.</summary>
    internal string[] CrdsFolders(string instrument) =>
        CrdsFolder is { } crds
            ? [Path.Combine(crds, "references", instrument == "WFI" ? "roman" : "jwst", instrument.ToLowerInvariant())]
            : [];

    internal IEnumerable<string> ConfigurationsNamed(string name) => Once("CONF", () =>
        {
            var folder = Path.Combine(Root, "CONF");
            var everywhere = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 8 };
            return (Directory.Exists(folder) ? Directory.GetFiles(folder, "*", everywhere) : []).ToLookup(
                Path.GetFileName
            );
        })[name];

    /// <summary>The advice that ends a message about a missing file: how to fetch it.</summary>
    internal string Remedy(CameraKind camera) =>
        $"to get the published files, run: {CommandText.Fetch(Root, Formats.Instruments.CameraNames.Of(camera))}";

    /// <summary>Creates a value on the first request for its key, from any thread, and caches it.</summary>
    internal T Once<T>(string key, Func<T> make)
        where T : class? => (T)cache.GetOrAdd(key, _ => new Lazy<object?>(() => make())).Value!;

    internal static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}

using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Beams;

/// <summary>The extensions of one beam. EXTVER repeats from beam to beam, so they are told apart by position.</summary>
internal sealed class BeamHdus
{
    private readonly Hdu[] hdus;
    private readonly FitsHeader[] headers;

    private BeamHdus(FitsFile file, int number, Hdu[] hdus, bool isAlone)
    {
        (Path, Place, this.hdus) = (file.Path, $"beam {number}: ", hdus);
        var sciences = Array.FindAll(hdus, hdu => hdu.Name == "SCI");
        Science = Require("SCI");
        Direct = Array.Find(hdus, hdu => hdu.Name == "REF")
            ?? (sciences.Length > 1 ? sciences[0] : throw Fault("it has no REF extension"));
        headers = isAlone
            ? [file[0].Header, Science.Header, Direct.Header]
            : [Science.Header, Direct.Header, hdus[0].Header, file[0].Header];
    }

    public string Path { get; }

    /// <summary>The prefix of error messages about this beam.</summary>
    public string Place { get; }

    public Hdu Direct { get; }

    public Hdu Science { get; }

    /// <summary>The spectral order, by its name in the configuration.</summary>
    public string OrderName => Text("BEAM") ?? "A";

    /// <summary>The name of the grism exposure's file.</summary>
    public string? ExposureName => System.IO.Path.GetFileName(Text("GPARENT"));

    public double? Seconds => Real("EXPTIME") ?? Real("EFFEXPTM");

    /// <summary>
    /// Whether a file holds beams. ID is not enough: products have it too, and some of a beam's extensions. NEXT0000
    /// identifies a beams file that has lost its extensions.
    /// </summary>
    public static bool IsBeamsFile(FitsFile file) =>
        file[0].Header.Contains("ID") && (file[0].Header.Contains("NEXT0000") || HasBeamExtensions(file));

    /// <summary>The beams of a master file, or the one of a single-beam file.</summary>
    public static BeamHdus[] Split(FitsFile file)
    {
        var primary = file[0].Header;
        if (!primary.Contains("ID") || !(primary.Contains("COUNT") || HasBeamExtensions(file)))
        {
            throw new InputException(
                file.Path,
                "not a beams file: it lacks ID and COUNT in its primary header, or SEG, SCI and CONTAM extensions"
            );
        }

        if (!primary.Contains("COUNT"))
        {
            return [new BeamHdus(file, 1, [.. file.Skip(1)], isAlone: true)];
        }

        var count = primary.GetInteger("COUNT") ?? 0;
        if (count < 1)
        {
            throw new InputException(file.Path, $"it holds no beams: COUNT is {count}");
        }

        List<BeamHdus> beams = [];
        for (var next = 1; beams.Count < count; )
        {
            var length = primary.GetInteger(FormattableString.Invariant($"NEXT{beams.Count:0000}")) ?? 6;
            if (length < 1 || length > file.Count - next)
            {
                throw new InputException(
                    file.Path,
                    $"truncated: it should hold {count} beams, but its extensions end within beam {beams.Count + 1}"
                );
            }

            beams.Add(
                new BeamHdus(
                    file,
                    beams.Count + 1,
                    [.. Enumerable.Range(next, (int)length).Select(i => file[i])],
                    isAlone: false
                )
            );
            next += (int)length;
        }

        return [.. beams];
    }

    /// <summary>
    /// Finds the grism's extension by name. The direct image's extension of the same name comes before SEG.
    /// </summary>
    public Hdu? Find(string name) =>
        hdus.Skip(Array.FindIndex(hdus, hdu => hdu.Name == "SEG")).LastOrDefault(hdu => hdu.Name == name);

    public Hdu Require(string name) => Find(name) ?? throw Fault($"it has no {name} extension");

    public ObservingMode Mode() => ObservingMode.FromHeaders(headers);

    public string? Text(string key) => Holder(key)?.GetString(key)?.Trim();

    public double? Real(string key) => Holder(key)?.GetDouble(key);

    public long? Integer(string key) => Holder(key)?.GetInteger(key);

    /// <summary>
    /// Reads a keyword in pixels. Values of a million or more are refused, as no real frame is so large.
    /// </summary>
    public int? Pixels(FitsHeader? header, string key) =>
        (header ?? Holder(key))?.GetInteger(key) switch
        {
            null => null,
            > -Limits.ImageSide and < Limits.ImageSide and var value => (int)value,
            var value => throw Fault($"{key} is {value}, which is off any detector"),
        };

    public InputException Fault(string cause) => new(Path, Place + cause);

    private static bool HasBeamExtensions(FitsFile file) =>
        Array.TrueForAll(["SEG", "SCI", "CONTAM"], name => file.Find(name) is not null);

    private FitsHeader? Holder(string key) => Array.Find(headers, header => header.Contains(key));
}

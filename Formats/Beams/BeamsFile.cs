using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Which object a file holds.</summary>
internal sealed record ObjectIdentity(long Id, (double Ra, double Dec)? Position)
{
    public bool IsSameAs(ObjectIdentity other) =>
        Id == other.Id && TargetModule.isSamePlace(Position.ToOption(), other.Position.ToOption());

    public override string ToString() =>
        FormattableString.Invariant($"object {Id}{(Position is var (ra, dec) ? $" at {ra:F6}, {dec:F6}" : "")}");
}

/// <summary>Reads a master beams file, or a file of one beam.</summary>
internal static class BeamsFile
{
    public static ObjectIdentity Identify(FitsFile file) => Identify(file, BeamHdus.Split(file));

    /// <param name="path">The file.</param>
    /// <param name="calibration">Where configurations are.</param>
    /// <param name="configurationPath">A configuration for every beam, whatever the file says.</param>
    public static Target Read(string path, Calibration calibration, string? configurationPath)
    {
        using var file = FitsFile.Open(path);
        return Read(file, calibration, configurationPath);
    }

    public static Target Read(FitsFile file, Calibration calibration, string? configurationPath)
    {
        var (path, parts) = (file.Path, BeamHdus.Split(file));
        List<Warning> remarks = [];
        var readers = Array.ConvertAll(parts, part => new BeamReader(part, remarks));
        var sources = Array.ConvertAll(readers, reader => reader.ReadSource());
        var isReversed =
            parts.Any(part => part.Text(BeamsWriter.CentringSign) is null)
            && Interop.WithFileErrors(path, () => Centring.isReversed(sources));
        if (isReversed)
        {
            remarks.Add(
                WarningModule.centringRepaired(
                    $"{Path.GetFileName(path)} has XCENTER and YCENTER with the reversed sign of recent Python grizli; they are read as their negatives"
                )
            );
        }

        var beams = readers
            .Select(
                (reader, i) =>
                    Interop.WithFileErrors(
                        path,
                        () =>
                            reader.Read(
                                sources[i],
                                isReversed ? Centring.reverse(sources[i]) : sources[i],
                                calibration,
                                configurationPath
                            ),
                        parts[i].Place
                    )
            )
            .ToArray();
        var identity = Identify(file, parts);
        var position = identity.Position
            ?? (BeamModule.skyPosition(beams[0]).ToNullable() is { } sky ? (sky.Ra, sky.Dec) : null);
        return TargetModule.create(RootOf(path, identity.Id), position.ToOption(), [.. remarks.Distinct()], beams);
    }

    /// <summary>Reads and merges several files of one object. A repeated exposure counts once.</summary>
    public static Target Read(IEnumerable<string> paths, Calibration calibration, string? configurationPath)
    {
        List<Target> targets = [];
        foreach (var path in paths)
        {
            targets.Add(Read(path, calibration, configurationPath));
            if (!IdentityOf(targets[^1]).IsSameAs(IdentityOf(targets[0])))
            {
                throw new InputException(
                    path,
                    $"it holds {IdentityOf(targets[^1])}, but the first file holds {IdentityOf(targets[0])}"
                );
            }
        }

        if (targets.Count == 0)
        {
            throw new ArgumentException("no beams file was given");
        }

        return TargetModule.combine([.. targets]);
    }

    private static ObjectIdentity IdentityOf(Target target) => new(target.Id, target.Position.ToNullable());

    private static ObjectIdentity Identify(FitsFile file, BeamHdus[] parts) =>
        new(
            parts[0].Integer("ID") ?? throw parts[0].Fault("ID is missing"),
            (file[0].Header.GetDouble("RA"), file[0].Header.GetDouble("DEC")) is ({ } ra, { } dec) ? (ra, dec) : null
        );

    /// <summary>A file's root name: j0332 from j0332_00161.beams.fits. A root may itself contain underscores.</summary>
    public static string RootOf(string path, long id)
    {
        var name = Path.GetFileName(path);
        var end = name.LastIndexOf($"_{id.ToString("00000", CultureInfo.InvariantCulture)}.", StringComparison.Ordinal);
        if (end < 0)
        {
            end = name.IndexOf(".beams", StringComparison.Ordinal) is var suffix and >= 0
                ? suffix
                : name.IndexOf(".fits", StringComparison.Ordinal);
        }

        return end > 0 ? name[..end] : name;
    }
}

using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>An object's beams.</summary>
/// <param name="Target">The beams.</param>
/// <param name="File">Their beams file, if they were cut in memory and may need one.</param>
internal sealed record SuppliedBeams(Target Target, Hdu[]? File = null);

/// <summary>Where a packed batch gets its objects' beams: from files, or cut from a field's models.</summary>
internal abstract class BeamSupply
{
    /// <summary>A fingerprint of all that an object's fit depends on, but for a corrected redshift.</summary>
    public abstract string KeyOf(BatchItem item);

    /// <summary>Null if no exposure shows enough of the object.</summary>
    /// <param name="item">The object.</param>
    /// <param name="mayGetFiles">Whether files may be written from the beams, which then need their headers.</param>
    public abstract SuppliedBeams? Load(BatchItem item, bool mayGetFiles);

    /// <summary>Adds where an object's beams came from to the record of its fit in a folder.</summary>
    public abstract PackOrigin Describe(PackOrigin origin, BatchItem item, FitSummary fit, string folder);

    /// <summary>The objects in the order that is quickest to load. It is called before the first is loaded.</summary>
    public virtual BatchItem[] Arrange(BatchItem[] items) => items;

    /// <summary>A path from a folder of packs, so that a field may be moved.</summary>
    protected static string From(string folder, string path) =>
        Path.GetRelativePath(RealPath.Of(Path.Combine(folder, ".")), RealPath.Of(Path.Combine(path, ".")));
}

/// <summary>Beams or stacks in files.</summary>
internal sealed class FileSupply(FitBatch batch) : BeamSupply
{
    public static string KeyOf(BatchItem item, FitTerms terms) =>
        Fingerprint.Of(
            Fingerprint.OfFiles(item.Files),
            terms.Settings,
            FormattableString.Invariant($"{terms.Ebv ?? 0}")
        );

    public override string KeyOf(BatchItem item) => KeyOf(item, batch.Terms);

    public override SuppliedBeams Load(BatchItem item, bool mayGetFiles)
    {
        var parts = Array.ConvertAll(item.Files, file =>
            FitInput.Read(file, batch.Job.Calibration, batch.Job.Beams.ConfigurationPath)
        );
        var objects = Array.ConvertAll(parts, part => new ObjectIdentity(part.Id, part.Position.ToNullable()));
        if (Array.FindIndex(objects, other => !other.IsSameAs(objects[0])) is > 0 and var stray)
        {
            throw new InputException(
                item.Files[stray],
                $"it holds {objects[stray]}, but {item.Files[0]} holds {objects[0]}; fit them into different folders"
            );
        }

        return new(FitInput.Combine(parts));
    }

    public override PackOrigin Describe(PackOrigin origin, BatchItem item, FitSummary fit, string folder)
    {
        string[] configurations = [.. fit.CalibrationFiles.Where(File.Exists).Select(Path.GetFullPath)];
        return origin with
        {
            BeamsFolders =
            [
                .. item.Files.Select(file => From(folder, Path.GetDirectoryName(Path.GetFullPath(file))!)).Distinct(),
            ],
            Configurations = configurations,
            Stamp = Fingerprint.OfFiles(configurations),
        };
    }
}

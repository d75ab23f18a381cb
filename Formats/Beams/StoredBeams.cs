using System.Collections.Concurrent;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Gives beams that were cut in memory as the reader of their beams file would give them.</summary>
/// <param name="calibration">Where configurations are.</param>
/// <param name="configurationPath">A configuration for every beam, whatever its exposure says.</param>
internal sealed class StoredBeams(Calibration calibration, string? configurationPath)
{
    private readonly ConcurrentDictionary<(string File, int Chip), Pattern> patterns = new();

    /// <summary>Reads the HDUs of a beams file that was never written.</summary>
    /// <param name="path">Where the file would be.</param>
    /// <param name="hdus">Its contents.</param>
    public Target Read(string path, Hdu[] hdus)
    {
        using var file = FitsFile.InMemory(path, hdus);
        return BeamsFile.Read(file, calibration, configurationPath);
    }

    /// <summary>
    /// The same beams for a fit, without making their headers. A file keeps the pixels and the source as they are. All
    /// else that its reader sets depends on the exposure alone, and is taken from the first beam of each exposure, which does
    /// go through the reader. So the beams' cards are another source's, and no beams file may be written from them.
    /// </summary>
    /// <param name="path">Where the file would be.</param>
    /// <param name="cut">The beams as they were cut.</param>
    public Target ForFit(string path, Target cut)
    {
        var name = Path.GetFileName(path);
        var known = Array.ConvertAll(cut.BeamsValue, beam =>
            patterns.GetOrAdd((beam.Exposure.Name, beam.Exposure.Chip), _ =>
                new(name, Read(path, BeamsWriter.Master(TargetModule.withBeams([beam], cut))))
            )
        );

        // Without a configuration file, the reader takes each source's own TRACE table.
        if (Array.Exists(known, pattern => pattern.Beam.Disperser.Configuration.Name == BeamReader.TraceTableName))
        {
            return Read(path, BeamsWriter.Master(cut));
        }

        var remarks = known.SelectMany(pattern =>
            pattern.Read.Remarks.Select(remark => new Warning(
                remark.Name,
                remark.Detail.Replace(pattern.FileName, name, StringComparison.Ordinal)
            ))
        );
        return TargetModule.create(
            BeamsFile.RootOf(path, cut.Id),
            cut.Position,
            [.. remarks.Distinct()],
            [.. cut.BeamsValue.Zip(known, (beam, pattern) => BeamModule.storedLike(pattern.Beam, beam))]
        );
    }

    /// <summary>One beam of an exposure as it was read, and the name that the reader's remarks give its file.</summary>
    private sealed record Pattern(string FileName, Target Read)
    {
        public Beam Beam => Read.BeamsValue[0];
    }
}

using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>What a beams file holds beside the data.</summary>
public sealed record BeamFileOptions
{
    /// <summary>Whether each beam gets the model of a flat spectrum. By default a file of one beam does, and a master file does not.</summary>
    public bool? IncludeModel { get; init; }

    /// <summary>
    /// Whether each beam gets a TRACE table. A beam whose configuration is not from a file always does.
    /// </summary>
    public bool IncludeTrace { get; init; } = true;
}

public sealed partial class BeamCutout
{
    /// <summary>Each column's wavelength, the trace's row counted from 1, and the sensitivity.</summary>
    public Table GetTraceTable() => BeamsWriter.Trace(Inner.Disperser);

    /// <summary>The extensions of a file of this one beam.</summary>
    public IReadOnlyList<Hdu> ToHdus(BeamFileOptions? options = null) =>
        BeamsWriter.Single(Inner, options?.IncludeModel ?? true, options?.IncludeTrace ?? true);

    /// <summary>Writes a file of this one beam.</summary>
    public void Save(string path, bool overwrite = false, BeamFileOptions? options = null) =>
        FitsFile.Write(path, ToHdus(options), overwrite);
}

public sealed partial class MultiBeam
{
    /// <summary>The extensions of a master beams file.</summary>
    public IReadOnlyList<Hdu> ToHdus(BeamFileOptions? options = null) =>
        BeamsWriter.Master(Target, options?.IncludeModel ?? false, options?.IncludeTrace ?? true);

    /// <summary>Writes a master beams file.</summary>
    public void Save(string path, bool overwrite = false, BeamFileOptions? options = null) =>
        FitsFile.Write(path, ToHdus(options), overwrite);

    /// <summary>Writes a file for each beam, named <c>exposure_id.grism.order.fits</c>, and returns their paths.</summary>
    public IReadOnlyList<string> SaveBeams(string folder, bool overwrite = false, BeamFileOptions? options = null)
    {
        var stems = Beams.Select(beam => Path.GetFileName(beam.ExposureName).Split(".fits")[0]).ToArray();
        return
        [
            .. Beams.Select(
                (beam, i) =>
                {
                    // The two chips of one exposure share a name.
                    var stem =
                        stems[i] != "" && stems.Count(other => other == stems[i]) == 1
                            ? stems[i]
                            : $"{stems[i]}beam{i + 1}";
                    var name = FormattableString.Invariant(
                        $"{stem}_{Id:00000}.{beam.Grism.ToLowerInvariant()}.{beam.Inner.Disperser.Order.Name}.fits"
                    );
                    var path = Path.Combine(folder, name.Replace('/', '-').Replace('\\', '-'));
                    beam.Save(path, overwrite, options);
                    return path;
                }
            ),
        ];
    }
}

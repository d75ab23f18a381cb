using System.Diagnostics;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>A modelled field, with its χ², timings and files.</summary>
/// <param name="Group">The exposures with their refined model.</param>
/// <param name="Chi2PerPixel">χ² per pixel of the first model, and then after each pass.</param>
/// <param name="Seconds">Wall-clock time of each step, and the total.</param>
/// <param name="Files">The files written.</param>
internal sealed record ModelOutcome(
    GroupFLT Group,
    IReadOnlyList<double> Chi2PerPixel,
    IReadOnlyList<(string Step, double Seconds)> Seconds,
    IReadOnlyList<string> Files
)
{
    /// <summary>The file of the figure, if one was drawn.</summary>
    public string? Figure { get; init; }
}

/// <summary>Makes a saved model for each exposure, from the exposures, mosaics and a catalogue.</summary>
internal sealed record ModelStage(Calibration Calibration, FieldOptions Field, string OutputFolder)
{
    public FullModelOptions First { get; init; } = new();

    public RefineOptions Refine { get; init; } = new();

    /// <summary>The mosaic-edge mask, applied after the first model if given.</summary>
    public EdgeMaskOptions? EdgeMask { get; init; }

    /// <summary>Whether pixels that hold the spectra of sources beyond the mosaic lose weight.</summary>
    public bool DownweightsUnknownLight { get; init; }

    /// <summary>A running median filter, which replaces the model if given.</summary>
    public MedianFilterOptions? MedianFilter { get; init; }

    /// <summary>Whether an exposure whose spectra lie significantly off the model is moved. Offsets are measured either way.</summary>
    public bool ApplyOffsets { get; init; }

    /// <summary>A change to each exposure's sky, which is made between the first model and the refinement. Not for a median filter.</summary>
    public Func<GrismFLT, GrismFLT>? CorrectSky { get; init; }

    public bool Overwrite { get; init; }

    /// <summary>Whether to draw <c>root_model.png</c>.</summary>
    public bool Figures { get; init; } = true;

    /// <summary>Called with the field once it is loaded.</summary>
    public Action<GroupFLT>? Loaded { get; init; }

    /// <summary>Called with a message for each exposure once its offset is measured.</summary>
    public Action<string>? OffsetMeasured { get; init; }

    /// <summary>Called with each pass's number (0 for the first model) and its χ² per pixel.</summary>
    public Action<int, double>? Measured { get; init; }

    public ModelOutcome Run(IEnumerable<string> exposures, CancellationToken cancellation = default)
    {
        var (total, clock) = (Stopwatch.StartNew(), Stopwatch.StartNew());
        List<(string, double)> seconds = [];
        List<double> chi2 = [];
        void Lap(string step)
        {
            seconds.Add((step, clock.Elapsed.TotalSeconds));
            clock.Restart();
        }

        void Note(double value)
        {
            Measured?.Invoke(chi2.Count, value);
            chi2.Add(value);
        }

        var group = GroupFLT.Read(exposures, Calibration, Field, null, cancellation).Adopting();
        if (group.Members.FirstOrDefault(member => member.IsBare) is { } bare)
        {
            throw new ArgumentException($"{bare.Chip.Path}: an exposure needs a direct image and a segmentation map");
        }

        // A running median also removes the sky, so drop the warning about residual sky.
        var sky = Core.WarningModule.skyLeft("").Name;
        group = MedianFilter is null
            ? group
            : group.With(
                group.Members.Select(member =>
                    member with
                    {
                        Remarks = [.. member.Remarks.Where(remark => remark.Name != sky)],
                    }
                )
            );
        var (earlier, empty) = (
            Array.Find(group.ClaimSavedModels(OutputFolder, Overwrite), File.Exists),
            Core.WarningModule.noMosaic("").Name
        );
        if (
            earlier is not null
            && !Overwrite
            && group.Members.All(member => member.Remarks.Any(remark => remark.Name == empty))
        )
        {
            throw new IOException(
                $"{earlier}: the direct image has no light on any exposure, so this model is kept; --overwrite replaces it"
            );
        }

        var figure = Figures
            ? new ProductFolder(OutputFolder, Overwrite, []).Claim($"{group.GroupName}_model.png")
            : null;
        Loaded?.Invoke(group);
        Lap("load");

        // A field that is to be median-filtered needs the first model only to measure its offsets.
        group = MedianFilter is null ? group.WithFullModel(First) : group;
        group = group.WithRecordedOffsets(
            exposure => MedianFilter is null ? exposure : exposure.WithFullModel(First),
            ApplyOffsets
        );
        foreach (var exposure in group.Exposures)
        {
            var name = SavedModel.NameOf(exposure.Inner.Chip)[..^SavedModel.Ending.Length];
            OffsetMeasured?.Invoke(
                $"{name}: offset {exposure.RecordedOffset}{(exposure.IsRepointed ? "; applied" : "")}"
            );
        }

        Lap("offsets");
        group = MedianFilter is null ? group : group.SubtractMedianFilter(MedianFilter);
        group = group.WithExposures(Prepared);
        Note(group.ComputeChi2PerPixel());
        Lap("first_model");
        if (MedianFilter is null)
        {
            (group, var last) = group.Refined(Refine, Note, null, isToBeSaved: true, cancellation).WithRecordedChi2();
            if (Refine.Passes > 0)
            {
                Note(last);
            }
        }

        Lap("refine");
        var files = group.SaveFullData(OutputFolder, Overwrite);
        if (figure is not null)
        {
            group.Draw().Save(figure, overwrite: true);
        }

        Lap("save");
        return new(group, chi2, [.. seconds, ("total", total.Elapsed.TotalSeconds)], files) { Figure = figure };
    }

    /// <summary>Every change to an exposure's pixels in one visit, since the cache may drop its images before the next.</summary>
    private GrismFLT Prepared(GrismFLT exposure)
    {
        exposure = CorrectSky?.Invoke(exposure) ?? exposure;
        exposure = EdgeMask is null ? exposure : exposure.WithMosaicEdgeMask(EdgeMask);
        return DownweightsUnknownLight && MedianFilter is null ? exposure.WithUnknownLightDownweighted() : exposure;
    }
}

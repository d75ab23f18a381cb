using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>One round: some sources are added to a field in memory, and are then detected, modelled and extracted.</summary>
/// <param name="Field">The field.</param>
/// <param name="Parameters">The field's settings.</param>
/// <param name="Work">The threads and the cancellation.</param>
/// <param name="Seed">The seed of the noise.</param>
/// <param name="SpareId">The first of the ids for the lesser parts of a source that detection splits.</param>
internal sealed record InjectionRound(ReducedField Field, RunParameters Parameters, Work Work, int Seed, long SpareId)
{
    /// <summary>Each source with its status so far, and with its beams if it has any.</summary>
    /// <param name="sources">The round's sources, which all have its number.</param>
    public (InjectedSource Source, Target? Beams)[] Run(InjectedSource[] sources)
    {
        var truths = Array.ConvertAll(sources, source => source.Truth);

        // The mosaics share a stream of noise, as the detection mosaic is made of the others' exposures.
        Grid<float> Draw(InjectedMosaic mosaic) => mosaic.Draw(Work, Noise("mosaic", sources), truths);
        var (detected, map, entries) = Detect(sources, Draw(Field.DetectionMosaic));
        var lights = Field.References.ToDictionary(named => named.Key, named => named.Value.Holding(Draw(named.Value)));
        var segments = Field.DetectionMosaic.Holding(map);
        var group = Field.Group.With(
            Field.Group.Map(exposure =>
                WithSpectra(
                    WithImages(exposure, lights[exposure.Model.Reference.DirectFile], segments, entries),
                    sources
                )
            )
        );
        group = Modelled(group);
        return Ordered.MapAll(detected, Work.Threads, source => Extract(group, source), null, Work.Cancellation);
    }

    /// <summary>
    /// Finds sources in the mosaic with the injected light, as the field's catalogue did. Only the segments that injected
    /// sources dominate are kept, so that real sources keep their ids and any edits.
    /// </summary>
    private (InjectedSource[] Sources, Grid<long> Map, CatalogueEntry[] Entries) Detect(
        InjectedSource[] sources,
        Grid<float> light
    )
    {
        var options = Parameters.Catalog.Detection with
        {
            Apertures = [],
            Calibration = Parameters.Fit.Calibration,
            Threads = Work.Threads,
        };
        var real = Field.Image.Pixels.Science;
        var catalog = SourceCatalog.Detect(
            Field.Image.WithScience(Injection.addWhereCovered(real, light)),
            options,
            Work.Cancellation
        );
        var rows = Catalogue.From(catalog.Table).Rows;
        var places = Array.ConvertAll(sources, source =>
            WcsModule.toPixel(Field.Image.Wcs.Core, source.Truth.Position)
        );
        var own = Injection.ownSegments(real, Field.Map, light, places, catalog.Segments.Inner);
        var mains = own.GroupBy(segment => segment.Source)
            .ToDictionary(parts => parts.Key, parts => parts.MaxBy(part => part.InjectedLight)!);

        var ids = new long[rows.Count + 1];
        foreach (var (index, segment) in own.Index())
        {
            ids[segment.Number] =
                mains[segment.Source].Number == segment.Number ? sources[segment.Source].Id : SpareId + index;
        }

        CatalogueEntry EntryOf(InjectedSegment segment) =>
            new(ids[segment.Number], rows[segment.Number].Position, rows[segment.Number].Mag);
        InjectedSource Found(InjectedSource source, int index)
        {
            if (!mains.TryGetValue(index, out var segment))
            {
                var isOnSegment = catalog.Segments[(int)(places[index].Y + 0.5), (int)(places[index].X + 0.5)] > 0;
                return source with { Status = isOnSegment ? InjectionStatus.Blended : InjectionStatus.Undetected };
            }

            return source with
            {
                Status = InjectionStatus.Unselected,
                Detection = new(
                    EntryOf(segment),
                    segment.InjectedLight / Field.DetectionMosaic.RateOf(source.Truth),
                    segment.RealLight / (segment.RealLight + segment.InjectedLight)
                ),
            };
        }

        return (
            [.. sources.Select(Found)],
            Injection.renumber(ids, catalog.Segments.Inner),
            Array.ConvertAll(own, EntryOf)
        );
    }

    /// <summary>An exposure with the injected sources in its direct image, segments and catalogue, and with no model.</summary>
    private FieldExposure WithImages(FieldExposure exposure, Mosaic light, Mosaic segments, CatalogueEntry[] entries)
    {
        var (before, frame) = (exposure.Model, exposure.PaddedWcs);
        var picture = FieldLoader.Hold(exposure.Cache, () =>
            Injection.intoPicture(
                Field.References[before.Reference.DirectFile].BlotFlux(light, frame, Field.Group.Options.Interpolation),
                PickOffMirror.Apply(
                    Field.Group.Calibration,
                    exposure.Chip,
                    before.Margin,
                    segments.BlotSegments(frame, 1)
                ),
                exposure.Direct.Value
            )
        );
        var changed = exposure.WithSources(picture, before.Reference, exposure.Catalogue.With(entries));
        var whole = FrameModelModule.withDistant(FrameModelModule.distant(before), before, changed.Model);
        return changed.WithModel(FrameModelModule.relight((_, _) => null!, whole));
    }

    private FieldExposure WithSpectra(FieldExposure exposure, InjectedSource[] sources)
    {
        var (name, pointing) = (SavedModel.NameOf(exposure.Chip), exposure.Model.View);
        var truths = Array.ConvertAll(sources, source => source.Truth);
        return Interop.WithFileErrors(exposure.Chip.Path, () =>
            exposure.WithPixels(frame =>
                Injection.intoFrame(Field.Camera.DetectorModel, Noise(name, sources), pointing, truths, frame)
            )
        );
    }

    /// <summary>The random stream of one image in this round.</summary>
    private Random Noise(string image, InjectedSource[] sources) => RandomStreams.stream(Seed, image, sources[0].Round);

    /// <summary>Models every source anew, real and injected, so that neighbours can take a source's light as they would.</summary>
    private GroupFLT Modelled(GroupFLT group) =>
        Parameters.Model is { SubtractMedianFilter: false } settings
            ? group.WithFullModel(settings.First).RefineList(settings.Refine, cancellation: Work.Cancellation)
            : group.SubtractMedianFilter(Parameters.Model.MedianFilter);

    private (InjectedSource, Target?) Extract(GroupFLT group, InjectedSource source)
    {
        // A field that extracts a list of ids has no limit in magnitude.
        var (bright, faint) = Parameters.Selection.Magnitudes ?? (double.NegativeInfinity, double.PositiveInfinity);
        if (!(source.Detection?.Entry.Mag is { } magnitude && magnitude >= bright && magnitude <= faint))
        {
            return (source, null);
        }

        var isSeen = group.Exposures.Any(exposure => exposure.Contains(source.Id));
        var beams = isSeen ? group.Extract(source.Id, Parameters.Cutouts)?.Target : null;
        return (source with { Status = beams is null ? InjectionStatus.NoSpectrum : InjectionStatus.Unfitted }, beams);
    }
}

using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>Which sources are fitted to refine a field's model, and how.</summary>
public sealed record FitRefineOptions
{
    /// <summary>The magnitudes of the sources to fit.</summary>
    public (double Bright, double Faint) MagRange { get; init; } = (17, 26);

    /// <summary>How their beams are masked.</summary>
    public BeamOptions Beams { get; init; } = new();

    /// <summary>How their redshifts are found. The threads are the field's.</summary>
    public RedshiftOptions Redshift { get; init; } = new();

    /// <summary>Templates to use in place of the calibration's.</summary>
    internal TemplateChoice? Templates { get; init; }
}

/// <summary>A source whose fit went into the model.</summary>
/// <param name="Id">The source.</param>
/// <param name="Redshift">The redshift of its fit.</param>
/// <param name="Before">Its f_λ in the earlier model.</param>
/// <param name="After">Its f_λ in the new one.</param>
public sealed record FedSource(long Id, double Redshift, Spectrum Before, Spectrum After);

/// <summary>A field whose model has taken in the secure fits.</summary>
/// <param name="Field">The field, with its new model.</param>
/// <param name="Fitted">The number of sources that were fitted.</param>
/// <param name="Fed">The sources whose fits went into the model: round by round, the largest change first.</param>
/// <param name="Refitted">The neighbours whose contamination changed, and that were fitted again.</param>
public sealed record FitRefinement(
    GroupFLT Field,
    int Fitted,
    IReadOnlyList<FedSource> Fed,
    IReadOnlyList<long> Refitted
);

public sealed partial class GroupFLT
{
    private const int FeedbackRounds = 3;

    /// <summary>
    /// Fits the sources, and puts the lines and other narrow features of the secure fits into the model. The neighbours
    /// whose contamination changes are cut and fitted again, and may go into the model in the next of three rounds.
    /// </summary>
    /// <param name="options">By default, those of <c>grizli refine</c>.</param>
    /// <param name="progress">Receives the fraction that is done of the first round's fits.</param>
    /// <param name="cancellation">Stops the work within one source.</param>
    public FitRefinement RefineWithFits(
        FitRefineOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        options.Redshift.ToSettings(options.Beams);
        var (bright, faint) = options.MagRange;
        if (!(bright <= faint))
        {
            throw new ArgumentException("the magnitudes to fit must go from bright to faint");
        }

        long[] ids =
        [
            .. Sources
                .Where(source => source.Magnitude >= bright && source.Magnitude <= faint)
                .Select(source => source.Id)
                .OrderBy(FirstExposure),
        ];
        var offers = Offers(ids, options, progress, cancellation);
        var (field, fitted) = (this, offers.Length);
        var (fed, refitted) = (new List<Feedback>(), new SortedSet<long>());
        for (var round = 1; round <= FeedbackRounds && FitFeedback.choose(offers) is [_, ..] chosen; round++)
        {
            var before = field;
            field = With(field.Members.Select(member => member.WithModel(FitFeedback.apply(chosen, member.Model))));
            fed.AddRange(chosen);
            if (round < FeedbackRounds)
            {
                offers = [.. offers.Except(chosen)];
                var stale = field.ChangedSince(before, [.. offers.Select(offer => offer.FedId)], options, cancellation);
                offers =
                [
                    .. offers.ExceptBy(stale, offer => offer.FedId),
                    .. field.Offers(stale, options, null, cancellation),
                ];
                refitted.UnionWith(stale);
            }
        }

        FedSource Describe(Feedback fit) =>
            new(
                fit.FedId,
                fit.FedRedshift,
                new(FitFeedback.modelled(Models, fit)),
                new(FitFeedback.modelled(field.Models, fit))
            );
        return new(field, fitted, fed.ConvertAll(Describe), [.. refitted]);
    }

    private FrameModel[] Models => field ??= Array.ConvertAll(Members, member => member.Model);

    /// <summary>The index of the first exposure that has a source. Sources in that order keep few images in use at a time.</summary>
    internal int FirstExposure(long id) => Exposures.TakeWhile(exposure => !exposure.Contains(id)).Count();

    /// <summary>What the fit of each source has to tell the model. A source that cannot be fitted is left out.</summary>
    private Feedback[] Offers(
        long[] ids,
        FitRefineOptions options,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        var context = new FitContext { Templates = options.Templates, Cancellation = cancellation };
        Feedback? Offer(long id)
        {
            try
            {
                var fit = Extract(id, masks: options.Beams)?.Fit(options.Redshift with { Threads = 1 }, context);
                return fit is null ? null : FitFeedback.ofFit(Models, fit.Inner)?.Value;
            }
            catch (ArgumentException)
            {
                // The source keeps its model, and its own fit will tell the cause.
                return null;
            }
        }

        return [.. Ordered.MapAll(ids, Options.Threads, Offer, progress, cancellation).OfType<Feedback>()];
    }

    /// <summary>Those of some sources whose contamination differs from that in an earlier model.</summary>
    private long[] ChangedSince(GroupFLT earlier, long[] ids, FitRefineOptions options, CancellationToken cancellation)
    {
        bool IsChanged(long id) =>
            earlier.Extract(id) is not { } before
            || Extract(id) is not { } after
            || FitFeedback.isChanged(options.Beams.Rules, before.Target, after.Target);
        var changed = Ordered.MapAll(ids, Options.Threads, IsChanged, null, cancellation);
        return [.. ids.Where((_, i) => changed[i]).OrderBy(FirstExposure)];
    }
}

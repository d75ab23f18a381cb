using Grizli.Functional.Core;

namespace Grizli.Functional.Scripting;

/// <summary>Passes objects between the core's records and the façade's classes, for F# scripts. Nothing is copied.</summary>
public static class Bridge
{
    /// <summary>An object, and the default settings with its masks and weights: a core's target has none of its own.</summary>
    public static Tuple<Target, Settings> ToCore(GroupFitter fitter)
    {
        ArgumentNullException.ThrowIfNull(fitter);
        return Tuple.Create(fitter.Target, new RedshiftOptions().ToSettings(fitter.Options));
    }

    /// <summary>A redshift fit as the core's record.</summary>
    public static ObjectFit ToCore(RedshiftFit fit) => Given(fit).Inner;

    /// <summary>A fit at one redshift as the core's record.</summary>
    public static Core.TemplateFit ToCore(TemplateFit fit) => Given(fit).Inner;

    /// <summary>A set of templates as the core's record.</summary>
    public static Core.TemplateSet ToCore(TemplateSet templates) => Given(templates).Inner;

    /// <summary>A spectrum as the core's record.</summary>
    public static Core.Spectrum ToCore(Spectrum spectrum) => Given(spectrum).Inner;

    /// <summary>One order of one source as the core's record.</summary>
    public static Disperser ToCore(GrismDisperser disperser) => Given(disperser).Inner;

    /// <summary>An object with the masks and weights of some settings.</summary>
    public static MultiBeam ToFacade(Calibration calibration, Target target, Settings settings) =>
        new(Given(target), Given(calibration), BeamOptions.Of(Given(settings).Mask));

    /// <summary>A redshift fit, which can then be saved and drawn.</summary>
    public static RedshiftFit ToFacade(Calibration calibration, ObjectFit fit) =>
        new(ToFacade(calibration, Given(fit).Data.Target, fit.Settings).Holding(fit.Data), fit);

    /// <summary>A fit at one redshift as the façade's class.</summary>
    public static TemplateFit ToFacade(Core.TemplateFit fit) => new(Given(fit));

    /// <summary>A set of templates as the façade's class.</summary>
    public static TemplateSet ToFacade(Core.TemplateSet templates) => new(Given(templates));

    /// <summary>A spectrum as the façade's class.</summary>
    public static Spectrum ToFacade(Core.Spectrum spectrum) => new(Given(spectrum));

    /// <summary>One order of one source as the façade's class.</summary>
    public static GrismDisperser ToFacade(Disperser disperser) => new(Given(disperser));

    private static T Given<T>(T value)
        where T : class => value ?? throw new ArgumentNullException(nameof(value), $"the {typeof(T).Name} is null");
}

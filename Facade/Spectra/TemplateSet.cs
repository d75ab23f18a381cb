using System.Collections;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>Templates, tabulated for quick fits at any redshift. Make one, and fit many objects with it.</summary>
public sealed class TemplateSet : IReadOnlyList<Template>
{
    /// <summary>Tabulates templates with different names.</summary>
    /// <param name="templates">The templates: at least one.</param>
    /// <param name="calibration">Gives the intergalactic medium, which dims Lyman α above z = 3.4.</param>
    public TemplateSet(IEnumerable<Template> templates, Calibration? calibration = null)
        : this(
            TemplateSetModule.create((calibration?.Igm).ToOption(), [.. templates.Select(template => template.Inner)])
        ) { }

    internal TemplateSet(Core.TemplateSet inner) => Inner = inner;

    /// <summary>The number of templates.</summary>
    public int Count => Inner.TemplatesValue.Length;

    internal Core.TemplateSet Inner { get; }

    /// <summary>The template at an index.</summary>
    public Template this[int index] => new(Inner.TemplatesValue[index]);

    /// <summary>The templates of a folder, of a text file, or of a FITS file with a table for each.</summary>
    public static TemplateSet Load(string path, Calibration? calibration = null) =>
        new(Formats.Load.Templates(calibration ?? Calibration.FromEnvironment(), path));

    /// <summary>The default templates for a redshift scan: continua, with line complexes of a width in km/s.</summary>
    public static TemplateSet WithLineComplexes(Calibration calibration, double fwhm = Lines.DefaultFwhm) =>
        new(UsualLines.fixWidth(fwhm, Defaults(calibration).ForScan));

    /// <summary>The default templates at one redshift: continua, with free lines of a width in km/s.</summary>
    public static TemplateSet WithFreeLines(Calibration calibration, double fwhm = Lines.DefaultFwhm) =>
        new(UsualLines.fixWidth(fwhm, Defaults(calibration).ForLines));

    /// <summary>These templates and some more.</summary>
    public TemplateSet With(params IEnumerable<Template> templates) =>
        new(Grism.addTemplates(templates.Select(template => template.Inner), Inner));

    /// <summary>
    /// These continua with the usual line complexes, in place of any lines. A redshift fit gives those lines the width
    /// that suits the object's instrument.
    /// </summary>
    public TemplateSet WithUsualLines() => new(UsualLines.create(LineSet.Complexes, Inner.Igm, Inner.TemplatesValue));

    /// <summary>These templates, after the terms of a polynomial in the observed frame.</summary>
    public TemplateSet WithPolynomial(int order) => new(UsualLines.withPolynomial(order, Inner));

    /// <summary>The templates in order.</summary>
    public IEnumerator<Template> GetEnumerator() => Template.Wrap(Inner.TemplatesValue).AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>How many continua and lines there are.</summary>
    public override string ToString() => Inner.ToString();

    private static TemplateChoice Defaults(Calibration calibration)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        return TemplateChoice.Default(calibration);
    }
}

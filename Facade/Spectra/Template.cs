using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>
/// A spectrum to fit, in the rest frame. A name that begins with "line " makes it an emission line, which should have
/// unit flux. One that begins with "poly ", "bspl " or "step " keeps it in the observed frame.
/// </summary>
public sealed partial class Template
{
    /// <summary>Creates a template from a name and a spectrum.</summary>
    public Template(string name, Spectrum spectrum)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        ArgumentNullException.ThrowIfNull(spectrum);
        Inner = TemplateModule.create(name, spectrum.Inner);
    }

    internal Template(Core.Template inner) => Inner = inner;

    /// <summary>The built-in table of lines and line complexes.</summary>
    public static IReadOnlyList<EmissionLine> KnownLines =>
        Array.ConvertAll(LineTable.all, entry => new EmissionLine(entry));

    /// <summary>The template's name, such as "line OIII".</summary>
    public string Name => Inner.Name;

    /// <summary>The template's f_λ.</summary>
    public Spectrum Spectrum => new(Inner.Spectrum);

    /// <summary>Whether the template is an emission line, so that its coefficient is the line's flux.</summary>
    public bool IsLine => Inner.Kind.IsLine;

    internal Core.Template Inner { get; }

    /// <summary>One of <see cref="KnownLines"/>, such as "OIII", with unit flux and a width in km/s.</summary>
    public static Template Line(string name, double fwhm = Lines.DefaultFwhm) => new(Lines.named(fwhm, name));

    /// <summary>A Gaussian line of unit flux, at any centre and σ in Å. It is named "line " and <paramref name="name"/>.</summary>
    public static Template Gaussian(string name, double centre, double sigma) =>
        new(TemplateModule.create(TemplateModule.LinePrefix + name, Lines.gaussian(centre, sigma)));

    /// <summary>
    /// The polynomial terms (λ / <paramref name="pivot"/> − 1)ⁱ for i from 0 to <paramref name="order"/>, between two
    /// wavelengths.
    /// </summary>
    public static IReadOnlyList<Template> Polynomials(double low, double high, int order, double pivot = 1e4) =>
        Wrap(Bases.polynomials(low, high, pivot, order));

    /// <summary>B-splines between two wavelengths, with even knots in λ or in ln λ.</summary>
    public static IReadOnlyList<Template> Splines(
        double low,
        double high,
        int count,
        int degree = 3,
        bool logarithmic = false
    ) => Wrap(Bases.splines(low, high, degree, count, logarithmic));

    /// <summary>A step function for each pair of neighbouring edges: 1 between them and 0 elsewhere.</summary>
    public static IReadOnlyList<Template> Steps(ReadOnlySpan<double> edges) =>
        Wrap(Bases.steps("step", edges.ToArray()));

    /// <summary>The name and the range.</summary>
    public override string ToString() => Inner.ToString();

    /// <summary>The spectra of the continuum templates in a file or a folder.</summary>
    internal static Spectrum[] LoadContinua(string path) =>
        [.. TemplateFiles.Read(path).Where(one => one.Kind.IsContinuum).Select(one => new Spectrum(one.Spectrum))];

    internal static Template[] Wrap(Core.Template[] templates) =>
        Array.ConvertAll(templates, template => new Template(template));
}

/// <summary>Lines that are fitted together.</summary>
public sealed class EmissionLine
{
    private readonly LineTable.Entry entry;

    internal EmissionLine(LineTable.Entry entry) => this.entry = entry;

    /// <summary>The line's name, as in Python grizli.</summary>
    public string Name => entry.Name;

    /// <summary>Each component's wavelength in vacuum Å and its relative flux, the strongest first.</summary>
    public IReadOnlyList<(double Wavelength, double Ratio)> Components =>
        Array.ConvertAll(entry.Parts, part => part.ToValueTuple());

    /// <summary>Where the components' wavelengths and ratios were published.</summary>
    public string Source => entry.Source;

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}

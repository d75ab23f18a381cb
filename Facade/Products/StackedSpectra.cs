using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>Some beams of one band, drizzled onto even steps of wavelength with the trace along one row.</summary>
public sealed partial class StackedSpectrum
{
    internal StackedSpectrum(Stack inner) => Inner = inner;

    /// <summary>The stack's EXTVER, such as "G141" or "G141,74.0".</summary>
    public string Name => StackFile.NameOf(Inner);

    /// <summary>The band: the grism on Hubble, and the crossed filter on JWST.</summary>
    public string Band => Inner.StackBand;

    /// <summary>
    /// The position angle of the dispersion in degrees, or null for the stack of all the band's beams.
    /// </summary>
    public double? Angle => Inner.StackAngle.ToNullable();

    /// <summary>The middle of each column, in vacuum Å.</summary>
    public ReadOnlySpan<double> Wavelength => StackModule.wavelengths(Inner);

    /// <summary>The weighted mean wavelength of the pixels in each column. Measure a line's position against this.</summary>
    public ReadOnlySpan<double> MeanWavelength => StackModule.meanWavelengths(Inner);

    /// <summary>The row on which the trace lies.</summary>
    public double TraceRow => Inner.Axes.CentreRow;

    /// <summary>Whether pixels are f_λ in 1e-17 erg/s/cm²/Å, and not count rates.</summary>
    public bool IsFlambda => Inner.IsFlambda;

    /// <summary>The data, less contamination and any fitted background.</summary>
    public Image<float> Science => new(Inner.Signal);

    /// <summary>The inverse variance of <see cref="Science"/>, and zero where there are no data.</summary>
    public Image<float> Weight => new(Inner.Precision);

    /// <summary>The neighbours' light. A combined stack has none.</summary>
    public Image<float>? Contamination => Wrap(Inner.Neighbours?.Value);

    /// <summary>The fit's continuum; without a fit, a flat spectrum.</summary>
    public Image<float>? Model => Wrap(Inner.StackModel?.Value);

    /// <summary>The source's image in a line of unit flux, one column wide.</summary>
    public Image<float>? Kernel => Wrap(Inner.LineImage?.Value);

    /// <summary>The redshift of <see cref="Model"/>, if that is a fit's.</summary>
    public double? Redshift => Inner.Origin.ModelRedshift.ToNullable();

    /// <summary>The file of each beam.</summary>
    public IReadOnlyList<string> Exposures => Array.ConvertAll(Inner.Origin.StackMembers, beam => beam.MemberFile);

    /// <summary>The beams' total exposure time, in seconds.</summary>
    public double ExposureTime => Inner.Origin.StackSeconds;

    internal Stack Inner { get; }

    /// <summary>The name and the shape.</summary>
    public override string ToString() => $"{Name}: {Inner.Signal}";

    private static Image<float>? Wrap(Grid<float>? grid) => grid is null ? null : new(grid);
}

/// <summary>
/// The contents of a <c>stack</c> file: for each band, a stack at each position angle and then one of all its beams.
/// </summary>
public sealed class StackedSpectra : IReadOnlyList<StackedSpectrum>
{
    private readonly StackedSpectrum[] stacks;

    internal StackedSpectra(ProductLabel label, Stack[] inner) =>
        (Label, Inner, stacks) = (label, inner, Array.ConvertAll(inner, one => new StackedSpectrum(one)));

    /// <summary>The object's number in its catalogue.</summary>
    public long Id => Label.Id;

    /// <summary>The object's right ascension and declination in degrees, if known.</summary>
    public (double Ra, double Dec)? Position => Label.Position;

    /// <summary>The number of stacks.</summary>
    public int Count => stacks.Length;

    internal ProductLabel Label { get; }

    internal Stack[] Inner { get; }

    /// <summary>The stack at an index, in the order of the file.</summary>
    public StackedSpectrum this[int index] => stacks[index];

    /// <summary>The stack with a name such as "G141" or "G141,74.0".</summary>
    public StackedSpectrum this[string name] =>
        Array.Find(stacks, one => one.Name == name) ?? throw new KeyNotFoundException($"there is no {name} in {this}");

    /// <summary>Reads a <c>stack</c> file, ours or Python grizli's.</summary>
    /// <exception cref="InputException">The file is not a <c>stack</c> file.</exception>
    public static StackedSpectra Load(string path)
    {
        var (label, stacks) = StackReader.Read(path);
        return new(label, stacks);
    }

    /// <summary>The extensions of a <c>stack</c> file.</summary>
    public IReadOnlyList<Hdu> ToHdus() => StackFile.Hdus(Label, Inner);

    /// <summary>Writes the stacks as a <c>stack</c> file.</summary>
    public void Save(string path, bool overwrite = false) => FitsFile.Write(path, ToHdus(), overwrite);

    /// <inheritdoc/>
    public IEnumerator<StackedSpectrum> GetEnumerator() => stacks.AsEnumerable().GetEnumerator();

    System.Collections.IEnumerator System.Collections.IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The object and the names of its stacks.</summary>
    public override string ToString() =>
        $"the stacks of object {Id}: {string.Join("; ", stacks.Select(one => one.Name))}";
}

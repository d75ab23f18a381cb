using Grizli.Functional.Formats.Instruments.Known;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>The known instruments, and the ways to find one's record.</summary>
internal static class InstrumentTable
{
    public static InstrumentSpec[] All { get; } =
    [Wfc3Ir.Spec, Wfc3Uvis.Spec, AcsWfc.Spec, Niriss.Spec, Nircam.Spec, RomanWfi.Spec];

    /// <summary>A camera's record; null for <see cref="CameraKind.Other"/>.</summary>
    public static InstrumentSpec? Of(CameraKind kind) => Array.Find(All, spec => spec.Kind == kind);

    /// <summary>The instrument that a header's names identify, or null.</summary>
    public static InstrumentSpec? Recognise(HeaderNames names)
    {
        bool IsNamed(InstrumentSpec spec) =>
            spec.Instrume == names.Instrume || spec.InstrumeAliases.Contains(names.Instrume);

        if (Array.Exists(All, IsNamed))
        {
            return Array.Find(All, spec => IsNamed(spec) && spec.IsChannel(names));
        }

        var namesNoInstrument =
            names.Instrume == "" || Array.Exists(All, spec => spec.Telescope.Name == names.Instrume);
        return namesNoInstrument ? Of(names.Elements.Implied) : null;
    }

    /// <summary>
    /// Finds an instrument by its usual INSTRUME alone, which gives its first channel. Use the result only for what
    /// channels share: the telescope, the keywords and the harmless flags.
    /// </summary>
    public static InstrumentSpec ByInstrume(string instrume) =>
        Array.Find(All, spec => spec.Instrume == instrume) ?? UnknownInstrument.Spec;

    /// <summary>The grism of any instrument that has this name or spelling; null if none has.</summary>
    public static GrismSpec? Grism(string? name) =>
        All.SelectMany(spec => spec.Grisms)
            .FirstOrDefault(grism => grism.Name == name || grism.Spellings.Contains(name));
}

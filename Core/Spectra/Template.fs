namespace Grizli.Functional.Core

open System

type internal TemplateKind =
    | Continuum
    /// Has unit flux, so that its coefficient is in erg/s/cm².
    | Line
    /// A basis function, which stays where it is whatever the redshift.
    | ObservedFrame

/// A spectrum to fit. As in Python grizli, the first word of its name gives its kind: "line" for emission lines, and
/// "poly", "bspl" or "step" for functions in the observed frame.
[<NoComparison; ReferenceEquality>]
type Template =
    internal
        {
            NameValue: string
            Kind: TemplateKind
            SpectrumValue: Spectrum
            /// Of its lines, in km/s, where known.
            Fwhm: float option
        }

    member template.Name: string = template.NameValue
    member template.Spectrum: Spectrum = template.SpectrumValue
    override template.ToString() : string = $"{template.Name}: {template.Spectrum}"

module internal Template =
    [<Literal>]
    let LinePrefix = "line "

    let create (name: string) (spectrum: Spectrum) : Template =
        let begins (word: string) =
            name.StartsWith(word, StringComparison.Ordinal)

        { NameValue = name
          SpectrumValue = spectrum
          Fwhm = None
          Kind =
            if begins LinePrefix then
                Line
            elif begins "poly " || begins "bspl " || begins "step " then
                ObservedFrame
            else
                Continuum }

    /// "OIII" for "line OIII".
    let lineName (template: Template) : string =
        template.Name.Substring LinePrefix.Length

    /// The template as it is observed at a redshift.
    let observed (igm: Igm option) (z: float) (template: Template) : Spectrum =
        match template.Kind, igm with
        | ObservedFrame, _ -> template.Spectrum
        | _, None -> Spectrum.redshift z template.Spectrum
        | _, Some igm -> template.Spectrum |> Spectrum.multiply (Igm.factor igm z) |> Spectrum.redshift z

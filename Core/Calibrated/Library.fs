namespace Grizli.Functional.Core

open System

/// The spectra that the calibrated method compares an object with, besides the templates of its scan. Each is read
/// when it is first needed.
[<NoComparison; ReferenceEquality>]
type internal Library =
    {
        StarSpectra: Lazy<Template[]>
        StarColours: Lazy<ColourTemplates>
        /// See `Quasars.templates`.
        QuasarSpectra: Lazy<TemplateSet>
        QuasarColours: Lazy<ColourTemplates>
        /// Templates that span the colours of real galaxies, if there are any.
        GalaxyColours: Lazy<ColourTemplates option>
    }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Library =
    let create
        (igm: Igm option)
        (stars: Lazy<Template[]>)
        (measuredQuasar: Func<Spectrum option>)
        (galaxyColours: Lazy<ColourTemplates option>)
        : Library =
        let composite = lazy Quasars.composite (measuredQuasar.Invoke())

        { StarSpectra = stars
          StarColours = lazy ColourTemplates.unchanging None stars.Value
          QuasarSpectra = lazy TemplateSet.create igm (Quasars.templates composite.Value)
          QuasarColours = lazy ColourTemplates.unchanging igm (Quasars.colours composite.Value)
          GalaxyColours = galaxyColours }

    /// The stand-ins: black bodies, and an analytic quasar.
    let builtIn: Library =
        create None Stars.builtIn (Func<_>(fun () -> None)) (lazy None)

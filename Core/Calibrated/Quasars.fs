/// The spectra of quasars: a composite, the ways in which single quasars differ from it, and broad lines to measure.
module internal Grizli.Functional.Core.Quasars

open System.Runtime.CompilerServices

/// The broad lines, with rest-frame equivalent widths in Å. They are round figures after Vanden Berk et al. (2001, AJ
/// 122, 549) and, in the infrared, Glikman et al. (2006, ApJ 640, 579).
let private broad =
    [ "Lya", 75.0
      "NV-1240", 18.0
      "SiIV+OIV-1398", 9.0
      "CIV-1549", 35.0
      "HeII-1640", 5.0
      "CIII-1908", 22.0
      "MgII", 35.0
      "Hd", 7.0
      "Hg", 15.0
      "Hb", 55.0
      "HeI-5877", 8.0
      "Ha", 220.0
      "PaD", 20.0
      "HeI-1083", 60.0
      "PaG", 20.0
      "PaB", 50.0
      "PaA", 70.0 ]

let private narrow =
    [ "OII", 2.0; "NeIII-3867", 1.5; "OIII", 20.0; "NII", 5.0; "SII", 4.0 ]

/// The FWHM of the broad lines in km/s: those of the narrowest, the usual and the broadest quasars.
let private narrowest, usual, broadest = 2000.0, 4000.0, 8000.0

/// f_λ of the accretion disc, 1 at 5000 Å, and of the hot dust that takes over beyond 1 µm.
let private continuum (wave: float) : float =
    (wave / 5000.0) ** -1.55 * min 1.0 (wave / 1100.0)
    + 0.075 * Continua.planck 1250.0 wave / Continua.planck 1250.0 23000.0

let private linesOf (fwhm: float) (lines: (string * float) list) : Spectrum =
    Spectrum.sum
        [| for name, width in lines ->
               (Lines.named fwhm name).Spectrum
               |> Spectrum.scale (width * continuum (fst (LineTable.find name).Parts[0])) |]

/// The stand-in for a measured composite. It has no iron lines.
let private analytic: Lazy<Spectrum> =
    lazy
        (Spectrum.sum
            [| Spectrum.sample (Curves.logGrid 100.0 1e6 0.003) continuum
               linesOf usual broad
               linesOf Lines.DefaultFwhm narrow |])

/// A measured composite, continued by the analytic one where it ends; or the analytic one alone.
let composite (measured: Spectrum option) : Spectrum =
    match measured with
    | None -> analytic.Value
    | Some known ->
        // The factor that joins the analytic spectrum to the measured one over a range.
        let joining (low: float) (high: float) =
            (Spectrum.means [| low; high |] known).[0]
            / (Spectrum.means [| low; high |] analytic.Value).[0]

        let blue, red =
            joining known.First (1.03 * known.First), joining (known.Last / 1.03) known.Last

        Spectrum.sample (Spectrum.unionOfWavelengths [| known; analytic.Value |]) (fun wave ->
            if wave < known.First then
                blue * Spectrum.valueAt analytic.Value wave
            elif wave > known.Last then
                red * Spectrum.valueAt analytic.Value wave
            else
                Spectrum.valueAt known wave)

/// The composite, then three spectra of lines by which a quasar differs from it: in the cores of its broad lines, in their
/// wings, and in its narrow lines. Each of those is in the unit of `LinePrior`, and one of it is a typical difference.
/// All four share their wavelengths, and so are rebinned together.
let templates (composite: Spectrum) : Template[] =
    let difference (share: float) (lines: Spectrum) =
        Spectrum.scale (share / continuum 6564.6) lines

    let parts =
        [| "quasar", composite
           "cores", difference 0.25 (linesOf narrowest broad)
           "wings", difference 0.3 (linesOf broadest broad)
           "narrow", difference 0.8 (linesOf Lines.DefaultFwhm narrow) |]

    let wave =
        Spectrum.unionOfWavelengths (Array.map snd parts)
        |> Array.filter (fun at -> at >= composite.First && at <= composite.Last)

    parts
    |> Array.map (fun (name, part) -> Template.create name (Spectrum.create wave (Spectrum.valuesAtSorted wave part)))

/// The templates of a quasar's colours: the composite, the same behind dust, and an old host galaxy.
let colours (composite: Spectrum) : Template[] =
    let dusty =
        composite
        |> Spectrum.multiply (fun wave -> 10.0 ** (-0.4 * 5500.0 / max 912.0 wave))

    [| Template.create "quasar" composite
       Template.create "dusty quasar" dusty
       Continua.builtIn () |> Array.find (fun one -> one.Name = "analytic 10 Gyr") |]

let private widened = ConditionalWeakTable<TemplateSet, TemplateSet[]>()

/// A set of free lines with the permitted ones made broad, at each of three widths.
let withBroadLines (set: TemplateSet) : TemplateSet[] =
    let widen (fwhm: float) (template: Template) =
        match
            broad
            |> List.tryFind (fun (name, _) -> Template.LinePrefix + name = template.Name)
        with
        | Some(name, _) -> Lines.named fwhm name
        | None -> template

    let build (set: TemplateSet) =
        [| for fwhm in [ narrowest; usual; broadest ] ->
               TemplateSet.create set.Igm (Array.map (widen fwhm) set.TemplatesValue) |]

    widened.GetValue(set, build)

namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// What an object's photometry says of its redshift and its class, as ln of a likelihood that is 0 at best.
[<NoComparison; ReferenceEquality>]
type internal ColourEvidence =
    {
        /// The grid, in ln(1 + z).
        Nodes: float[]
        AsGalaxy: float[]
        AsQuasar: float[]
        AsStar: float
        /// At each node, the equivalent width of Hα that the colours imply, in the unit of `LinePrior`. Empty if there
        /// are too few bands to tell.
        ImpliedWidths: float[]
        /// The least χ² of any class, for each band.
        Chi2PerBand: float
        /// The mean f_λ of the spectra over that of the best galaxy's colours, and its error. None without a continuum.
        SpectrumRatio: (float * float) option
    }

/// The photometry is fitted apart from the spectra. That integrates over the scale between the two, which seldom have
/// the same aperture.
module internal ColourEvidence =
    /// The further errors of a quasar's fluxes, which vary, and of a star's, which are fitted with few templates.
    let private quasarError, private starError = 0.08, 0.12

    /// The σ of the scale between the spectra and the photometry.
    [<Literal>]
    let private ScaleError = 0.25

    /// A fit of colours has about this many free parameters. With more bands than that, it tells the kind of galaxy.
    [<Literal>]
    let private Parameters = 4

    /// The degrees of freedom of Student's t, whose tails allow for a wrong band or a galaxy unlike the templates.
    [<Literal>]
    let private Freedom = 10.0

    /// ln of the likelihood for a χ² above the least.
    let heavyTailed (deltaChi2: float) : float =
        -0.5 * Freedom * log (1.0 + deltaChi2 / Freedom)

    let private derived = ConditionalWeakTable<TemplateSet, ColourTemplates option>()

    /// The scan's continua as templates of colours. They gain lines if the scan has lines of its own.
    let private ofScanSet (set: TemplateSet) : ColourTemplates option =
        let derive (set: TemplateSet) =
            match set.TemplatesValue |> Array.filter (fun one -> one.Kind = Continuum) with
            | [||] -> None
            | continua when set.TemplatesValue |> Array.exists (fun one -> one.Kind = Line) ->
                Some(ColourTemplates.withLines set.Igm continua)
            | continua -> Some(ColourTemplates.unchanging set.Igm continua)

        derived.GetValue(set, derive)

    /// Independent sets of templates err in different ways, so their χ² are averaged. A set that fits far worse than
    /// the best is left out.
    let private averaged (bands: int) (curves: float[][]) : float[] =
        let limit = 2.0 * Array.min (Array.map Array.min curves) + float bands

        curves
        |> Array.filter (fun curve -> Array.min curve <= limit)
        |> Array.transpose
        |> Array.map Array.average

    let private ofBands
        (library: Library)
        (sets: ColourTemplates[])
        (continuum: ColourBand option)
        (bands: ColourBand[])
        (nodes: int[])
        : ColourEvidence =
        let fits = sets |> Array.map (ColourFit.atNodes 0.0 bands nodes)
        let galaxy = averaged bands.Length (fits |> Array.map (Array.map fst))

        let quasar =
            ColourFit.atNodes quasarError bands nodes library.QuasarColours.Value
            |> Array.map fst

        let star = ColourFit.bestAlone starError bands library.StarColours.Value
        let least = List.min [ Array.min galaxy; Array.min quasar; star ]

        // Where the best χ² is high, the errors are too small.
        let logOf (own: float) (chi2: float) =
            let factor = max 1.0 (own / float (max 1 (bands.Length - Parameters)))
            heavyTailed ((chi2 - own) / factor) + heavyTailed (own - least)

        let modelled (band: ColourBand) (i: int) =
            max 1e-300 (Kernels.dot (band.Modelled sets[0] nodes[i]) (snd (fits[0][i])))

        let hydrogen = sets[0].HydrogenFluxes

        { Nodes = nodes |> Array.map (fun node -> ColourTemplates.Step * float node)
          AsGalaxy = Array.map (logOf (Array.min galaxy)) galaxy
          AsQuasar = Array.map (logOf (Array.min quasar)) quasar
          AsStar = logOf star star
          ImpliedWidths =
            match continuum with
            | Some band when hydrogen.Length > 0 && bands.Length > Parameters ->
                fits[0]
                |> Array.mapi (fun i (_, mixture) ->
                    Kernels.dot hydrogen mixture / LinePrior.unitFlux (modelled band i) band.Pivot)
            | _ -> [||]
          Chi2PerBand = least / float bands.Length
          SpectrumRatio =
            continuum
            |> Option.map (fun band ->
                let flux = modelled band (Curves.indexOfMin galaxy)
                band.Measured / flux, band.Uncertainty / flux) }

    /// Fits a dataset's photometry over a scan's range. `continuum` is the mean of its spectra, if they have one. None
    /// without photometry, or without templates for it.
    let create
        (library: Library)
        (rules: ScanRules)
        (set: TemplateSet)
        (continuum: ColourBand option)
        (data: Dataset)
        : ColourEvidence option =
        let own = ColourFit.bands data

        let node (z: float) = log (1.0 + z) / ColourTemplates.Step

        let nodes =
            [| int (floor (node rules.Low)) - 2 .. int (ceil (node rules.High)) + 2 |]

        let isWithinSpectra (band: ColourBand) =
            Dataset.spectra data
            |> Array.exists (fun one -> one.Response.Bluest < band.Pivot && band.Pivot < one.Response.Reddest)

        // Without a band at their wavelengths, the spectra serve as one, with the error of their scale.
        let bands =
            match continuum with
            | Some mean when not (Array.exists isWithinSpectra own) ->
                Array.append
                    own
                    [| { mean with
                           Uncertainty = Double.Hypot(mean.Uncertainty, ScaleError * mean.Measured) } |]
            | _ -> own

        match
            (if own.Length > 0 then
                 Array.choose id [| ofScanSet set; library.GalaxyColours.Value |]
             else
                 [||])
        with
        | [||] -> None
        | sets -> Some(ofBands library sets continuum bands nodes)

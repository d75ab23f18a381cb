namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// Neighbouring templates that share their wavelengths, or one template by itself.
[<NoComparison; ReferenceEquality>]
type internal TemplateFamily =
    {
        /// The first member's place in the set.
        Slot: int
        Spectra: Spectrum[]
        /// The ends of their wavelengths.
        Shortest: float
        Longest: float
        IsRedshifted: bool
        /// One table for all, or for a lone template one for each stretch in which it is not zero.
        Tables: Antiderivative[]
    }

/// Which of our own lines a set has. Their width is left to the instrument: see `UsualLines`.
[<RequireQualifiedAccess>]
type internal LineSet =
    /// None: every template is fitted as it is.
    | Given
    | Complexes
    | Free

/// Templates, tabulated so that they can be put on any bins at any redshift quickly. Make one, and fit many objects.
[<NoComparison; ReferenceEquality>]
type TemplateSet =
    internal
        {
            TemplatesValue: Template[]
            Families: TemplateFamily[]
            /// Each template's largest |f_λ|.
            Peaks: float[]
            Igm: Igm option
            LineSet: LineSet
        }

    member set.Templates: IReadOnlyList<Template> = Array.AsReadOnly set.TemplatesValue

    /// The number of templates, padded.
    member internal set.Width: int = Lanes.padded set.TemplatesValue.Length

    override set.ToString() : string =
        let lines =
            set.TemplatesValue
            |> Array.sumBy (fun template -> if template.Kind = Line then 1 else 0)

        $"{set.TemplatesValue.Length - lines} continua and {lines} line templates"

/// The blue ends of a family's members at one redshift, after intergalactic absorption.
[<NoComparison; ReferenceEquality>]
type internal Absorbed =
    {
        Family: TemplateFamily
        /// Observed frame.
        Spectra: Spectrum[]
        /// The observed wavelength above which nothing is absorbed.
        Limit: float
    }

module internal TemplateSet =
    /// The stretches in which a spectrum is not zero, each with the zeros that bound it.
    let private stretches (spectrum: Spectrum) : Spectrum[] =
        let values, found = spectrum.FluxValue, ResizeArray()
        let mutable start = -1

        for i in 0 .. values.Length - 1 do
            if start < 0 && values[i] <> 0.0 then
                start <- max 0 (i - 1)

            if start >= 0 && (values[i] = 0.0 || i = values.Length - 1) then
                found.Add(Spectrum.slice start i spectrum)
                start <- -1

        found.ToArray()

    let private belongTogether (a: Template) (b: Template) : bool =
        a.Kind = b.Kind
        && a.Kind <> Line
        && a.Spectrum.Wavelength.Span.SequenceEqual b.Spectrum.Wavelength.Span

    let private family (slot: int) (templates: Template[]) : TemplateFamily =
        let members = templates |> Array.map _.Spectrum
        let pieces = if members.Length = 1 then stretches members[0] else [||]

        { Slot = slot
          Spectra = members
          Shortest = members[0].First
          Longest = members[0].Last
          IsRedshifted = templates[0].Kind <> ObservedFrame
          Tables =
            if members.Length > 1 || pieces.Length > 64 then
                [| Antiderivative.create members |]
            else
                pieces |> Array.map (fun piece -> Antiderivative.create [| piece |]) }

    let create (igm: Igm option) (templates: Template[]) : TemplateSet =
        if templates.Length = 0 then
            Check.fail "a fit needs at least one template"

        let names = HashSet StringComparer.Ordinal
        let families = ResizeArray()
        let mutable slot = 0

        for i in 0 .. templates.Length - 1 do
            if not (names.Add templates[i].Name) then
                Check.fail $"two templates are named '{templates[i].Name}'"

            if i = templates.Length - 1 || not (belongTogether templates[i] templates[i + 1]) then
                families.Add(family slot templates[slot..i])
                slot <- i + 1

        { TemplatesValue = templates
          Families = families.ToArray()
          Peaks =
            templates
            |> Array.map (fun template -> Array.fold (fun peak v -> max peak (abs v)) 0.0 template.Spectrum.FluxValue)
          Igm = igm
          LineSet = LineSet.Given }

    /// Whether the intergalactic medium dims anything that is observed from `bluest` on.
    let reachesIgm (z: float) (bluest: float) : bool =
        z > Igm.LowestRedshift && bluest < Igm.ReddestWavelength * (1.0 + z)

    /// What the medium changes at a redshift, for bins from `bluest` on that are no wider than `widest`.
    let absorbed (set: TemplateSet) (z: float) (bluest: float) (widest: float) : Absorbed[] =
        match set.Igm with
        | Some igm when z > Igm.LowestRedshift ->
            [| for family in set.Families do
                   let wave = family.Spectra[0].WavelengthValue
                   let dimmed = Curves.countUpTo wave Igm.ReddestWavelength
                   let limit = wave[min dimmed (wave.Length - 1)] * (1.0 + z)

                   let isLit (spectrum: Spectrum) =
                       ReadOnlySpan(spectrum.FluxValue, 0, dimmed).ContainsAnyExcept 0.0

                   if family.IsRedshifted && limit > bluest && Array.exists isLit family.Spectra then
                       let ends =
                           family.Spectra
                           |> Array.map (Spectrum.crop (0.999 * bluest / (1.0 + z)) ((limit + widest) / (1.0 + z)))

                       let factors = Array.map (Igm.factor igm z) ends[0].WavelengthValue

                       { Family = family
                         Limit = limit
                         Spectra =
                           ends
                           |> Array.map (fun s ->
                               Spectrum.redshift
                                   z
                                   { s with
                                       FluxValue = Array.map2 (*) factors s.FluxValue }) } |]
        | _ -> [||]

    let inline private reaches (family: TemplateFamily) (stretch: float) (binning: Binning) : bool =
        family.Shortest * stretch <= binning.Reddest
        && family.Longest * stretch >= binning.Bluest

    /// f[bin][template] = the mean of each template at redshift z over each bin. A bin that a template does not wholly
    /// cover gets zero. `f` has a lane count of spare room.
    let rebin (set: TemplateSet) (z: float) (absorbed: Absorbed[]) (binning: Binning) (f: float[]) : unit =
        let edges, width = binning.Edges, set.Width
        let bins = edges.Length - 1
        Array.Clear(f, 0, bins * width)

        for family in set.Families do
            let stretch = if family.IsRedshifted then 1.0 + z else 1.0

            if reaches family stretch binning then
                let start, finish = family.Shortest * stretch, family.Longest * stretch

                let first =
                    if start <= edges[0] then
                        0
                    else
                        Curves.countUpTo edges (Math.BitDecrement start)

                let last =
                    if finish >= edges[bins] then
                        bins - 1
                    else
                        Curves.countUpTo edges finish - 2

                for table in family.Tables do
                    let low, high = table.First * stretch, table.Last * stretch

                    if low < edges[bins] && high > edges[0] then
                        let touched = struct (max first (binning.Find low), min last (binning.Find high))

                        Antiderivative.addMeans table binning (1.0 / stretch) touched f (struct (width, family.Slot))

        for blue in absorbed do
            let count = min bins (Curves.countUpTo edges blue.Limit)

            if count > 0 && reaches blue.Family (1.0 + z) binning then
                for lane in 0 .. blue.Spectra.Length - 1 do
                    let means = Spectrum.means edges[..count] blue.Spectra[lane]

                    for k in 0 .. count - 1 do
                        f[k * width + blue.Family.Slot + lane] <- means[k]

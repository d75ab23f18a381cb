namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// Neighbouring templates that share their wavelengths, or one template by itself.
[<NoComparison; ReferenceEquality>]
type internal TemplateFamily =
    {
        /// The first member's place in the set.
        Slot: int
        /// Whether it is one template that lights few bins, such as a line or a spline. The others are dense.
        IsSparse: bool
        /// The first member's place among the dense templates, or among the sparse ones.
        Column: int
        Spectra: Spectrum[]
        /// The ends of their wavelengths.
        Shortest: float
        Longest: float
        IsRedshifted: bool
        /// One table for all, or for a sparse template one for each stretch in which it is not zero.
        Tables: Antiderivative[]
    }

/// A stretch in which a sparse template is not zero, with its ends.
[<Struct; NoComparison; NoEquality>]
type internal TemplatePiece =
    { Blue: float
      Red: float
      Owner: TemplateFamily
      Table: Antiderivative }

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
            DenseFamilies: TemplateFamily[]
            /// The pieces of the sparse templates, from blue to red.
            Pieces: TemplatePiece[]
            /// The number of dense templates, padded, and of sparse ones.
            DenseWidth: int
            SparseCount: int
            /// Each template's column if it is dense, or `DenseWidth` plus its column if it is sparse.
            Places: int[]
            /// Each template's largest |f_λ|.
            Peaks: float[]
            Igm: Igm option
            /// The rest wavelength beyond which the medium changes no template.
            ReddestDimmed: float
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

    let private family (before: TemplateFamily seq) (slot: int) (templates: Template[]) : TemplateFamily =
        let members, kind = templates |> Array.map _.Spectrum, templates[0].Kind
        let values = members[0].FluxValue

        let isSparse =
            members.Length = 1
            && (kind = Line
                || kind = ObservedFrame && (values[0] = 0.0 || Array.last values = 0.0))

        { Slot = slot
          IsSparse = isSparse
          Column =
            before
            |> Seq.sumBy (fun other ->
                if other.IsSparse = isSparse then
                    other.Spectra.Length
                else
                    0)
          Spectra = members
          Shortest = members[0].First
          Longest = members[0].Last
          IsRedshifted = kind <> ObservedFrame
          Tables =
            if isSparse then
                let pieces = stretches members[0]

                (if pieces.Length > 64 then members else pieces)
                |> Array.map (fun piece -> Antiderivative.create 1 [| piece |])
            else
                [| Antiderivative.create (Quads.padded members.Length) members |] }

    /// The width that holds the tables of some dense families. A 512-bit processor is fastest on whole vectors of eight.
    let private widthOf (dense: TemplateFamily[]) : int =
        let needed =
            dense
            |> Array.fold (fun most one -> max most (one.Column + one.Tables[0].Width)) 0

        if Runtime.Intrinsics.Vector512.IsHardwareAccelerated && needed > Lanes.Count then
            Lanes.padded needed
        else
            Quads.padded needed

    /// The rest wavelength up to which the medium changes a family. That is the first sample that it does not dim,
    /// unless the one before is zero, as it is beyond a line.
    let private dimmedUpTo (family: TemplateFamily) : float =
        let wave = family.Spectra[0].WavelengthValue

        match Curves.countUpTo wave Igm.ReddestWavelength with
        | 0 -> 0.0
        | dimmed when family.Spectra |> Array.forall (fun one -> one.FluxValue[dimmed - 1] = 0.0) -> wave[dimmed - 1]
        | dimmed -> wave[min dimmed (wave.Length - 1)]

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
                families.Add(family families slot templates[slot..i])
                slot <- i + 1

        let sparse, dense = families.ToArray() |> Array.partition _.IsSparse
        let denseWidth = widthOf dense

        { TemplatesValue = templates
          Families = families.ToArray()
          DenseFamilies = dense
          Pieces =
            [| for one in sparse do
                   for table in one.Tables ->
                       { Blue = table.First
                         Red = table.Last
                         Owner = one
                         Table = table } |]
            |> Array.sortBy (fun piece -> piece.Blue, piece.Owner.Slot)
          DenseWidth = denseWidth
          SparseCount = sparse.Length
          Places =
            [| for one in families do
                   for lane in 0 .. one.Spectra.Length - 1 ->
                       one.Column + lane + (if one.IsSparse then denseWidth else 0) |]
          Peaks =
            templates
            |> Array.map (fun template -> Array.fold (fun peak v -> max peak (abs v)) 0.0 template.Spectrum.FluxValue)
          Igm = igm
          ReddestDimmed = families |> Seq.map dimmedUpTo |> Seq.max
          LineSet = LineSet.Given }

    /// Copies coefficients from the order of the set to that of its `Places`.
    let place (set: TemplateSet) (coefficients: float[]) (placed: float[]) : unit =
        for i in 0 .. set.Places.Length - 1 do
            placed[set.Places[i]] <- coefficients[i]

    /// Whether the intergalactic medium dims anything that is observed from `bluest` on.
    let reachesIgm (z: float) (bluest: float) : bool =
        z > Igm.LowestRedshift && bluest < Igm.ReddestWavelength * (1.0 + z)

    /// What the medium changes at a redshift, for bins from `bluest` on that are no wider than `widest`.
    let absorbed (set: TemplateSet) (z: float) (bluest: float) (widest: float) : Absorbed[] =
        match set.Igm with
        | Some igm when z > Igm.LowestRedshift && bluest < set.ReddestDimmed * (1.0 + z) ->
            [| for family in set.Families do
                   let wave = family.Spectra[0].WavelengthValue
                   let dimmed = Curves.countUpTo wave Igm.ReddestWavelength
                   let limit = dimmedUpTo family * (1.0 + z)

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

namespace Grizli.Functional.Core

open System.Collections.Generic

/// One flux measured through a filter.
[<NoComparison; ReferenceEquality>]
type PhotometricPoint =
    internal
        {
            Filter: string
            /// Photons counted for each that arrives.
            Throughput: Spectrum
            /// f_λ in erg/s/cm²/Å.
            Flux: float
            Error: float
        }

    override point.ToString() : string =
        $"""{point.Filter} {point.Flux.ToString "0.00e+0"} ± {point.Error.ToString "0.00e+0"}"""

/// Everything observed of one object.
[<NoComparison; ReferenceEquality>]
type Target =
    internal
        {
            IdValue: int64
            /// What the names of its files begin with.
            Root: string
            /// Degrees, if known.
            Position: struct (float * float) option
            BeamsValue: Beam[]
            Photometry: PhotometricPoint[]
            /// Where the photometry came from, if that is known.
            PhotometrySource: string option
            /// A polynomial that multiplies the model of the beams, but not of the photometry: see `Target.scaleAt`.
            SpectrumScale: float[] option
            /// The warnings from reading the object's files.
            Remarks: Warning[]
        }

    member target.Id: int64 = target.IdValue
    member target.Beams: IReadOnlyList<Beam> = System.Array.AsReadOnly target.BeamsValue

    override target.ToString() : string =
        let grisms =
            target.BeamsValue
            |> Array.countBy _.Grism
            |> Array.map (fun (name, count) -> $"{count} × {name}")

        $"""object {target.Id}: {String.concat ", " grisms}"""

module internal Target =
    /// Beams files of one object differ in position by a fraction of a pixel, as each quotes its first beam's.
    [<Literal>]
    let SamePlace = 0.5 // arcsec

    /// The usual fraction of a photometric flux that is added to its error.
    [<Literal>]
    let PhotometryFloor = 0.02

    let create (root: string) (position: struct (float * float) option) (remarks: Warning[]) (beams: Beam[]) : Target =
        if beams.Length = 0 then
            Check.fail "an object needs at least one beam"

        { IdValue = beams[0].Disperser.Source.Id
          Root = root
          Position = position
          BeamsValue = beams
          Photometry = [||]
          PhotometrySource = None
          SpectrumScale = None
          Remarks = remarks }

    /// Whether two positions can be one object's. An unknown position matches any.
    let isSamePlace (a: struct (float * float) option) (b: struct (float * float) option) : bool =
        match a, b with
        | Some(struct (ra1, dec1)), Some(struct (ra2, dec2)) ->
            let east =
                System.Math.IEEERemainder(ra1 - ra2, 360.0)
                * cos (System.Double.DegreesToRadians dec1)

            3600.0 * System.Double.Hypot(east, dec1 - dec2) <= SamePlace
        | _ -> true

    /// Whether two beams of the same exposure, chip and order are the same pixels. They are, if the exposure has a name.
    let private identity (beam: Beam) : string =
        let exposure = beam.Exposure

        let name =
            if exposure.Name <> "" then
                exposure.Name
            else
                let bytes =
                    System.Runtime.InteropServices.MemoryMarshal.AsBytes beam.Science.Values.Span

                System.Convert.ToHexString(System.Security.Cryptography.SHA256.HashData bytes)

        $"{name}/{exposure.Chip}/{exposure.Grism}/{beam.Disperser.Order.Name}"

    /// The beams of all, under the first one's name. An exposure that comes twice counts once.
    let combine (targets: Target[]) : Target =
        let all = targets |> Array.collect _.BeamsValue
        let beams = Array.distinctBy identity all

        let repeats =
            [| if beams.Length < all.Length then
                   Warning.repeatedExposure
                       $"{all.Length - beams.Length} of {all.Length} beams repeat an exposure, and count once" |]

        { targets[0] with
            BeamsValue = beams
            Position = targets |> Array.tryPick _.Position
            Remarks = Array.append (targets |> Array.collect _.Remarks) repeats |> Array.distinct }

    let withBeams (beams: Beam[]) (target: Target) : Target = { target with BeamsValue = beams }

    let mapBeams (change: Beam -> Beam) (target: Target) : Target =
        withBeams (Array.map change target.BeamsValue) target

    let withRemark (remark: Warning) (target: Target) : Target =
        { target with
            Remarks = Array.append target.Remarks [| remark |] }

    /// Whether its source is a star, seen through a PSF.
    let isPoint (target: Target) : bool =
        target.BeamsValue |> Array.exists _.Disperser.Point.IsSome

    let withRoot (root: string) (target: Target) : Target = { target with Root = root }

    /// For each band, in the order of the beams: their number, and their seconds in all.
    let exposures (target: Target) : (string * int * float)[] =
        target.BeamsValue
        |> Array.groupBy _.Exposure.Band
        |> Array.map (fun (band, beams) -> band, beams.Length, beams |> Array.sumBy _.Exposure.Seconds)

    let withEbv (ebv: float) (target: Target) : Target = mapBeams (Beam.withEbv ebv) target
    let restoreMedians (target: Target) : Target = mapBeams Beam.restoreMedian target

    /// Replaces the photometry. `floor` is a fraction of each flux, added in quadrature to its error. A point without a
    /// finite flux and a positive error is a missing measurement, and is left out.
    let withPhotometry (floor: float) (points: PhotometricPoint[]) (target: Target) : Target =
        Check.notNegative "the photometry's least error" floor

        { target with
            PhotometrySource = None
            Photometry =
                [| for point in points do
                       if System.Double.IsFinite point.Flux && point.Error > 0.0 && point.Error < infinity then
                           { point with
                               Error = System.Double.Hypot(point.Error, floor * point.Flux) } |] }

    let withPhotometrySource (source: string) (target: Target) : Target =
        { target with
            PhotometrySource = Some source }

    let scalePoint (factor: float) (point: PhotometricPoint) : PhotometricPoint =
        Check.positive "the factor on a flux" factor

        { point with
            Flux = factor * point.Flux
            Error = factor * point.Error }

    let withSpectrumScale (coefficients: float[] option) (target: Target) : Target =
        coefficients
        |> Option.iter (Array.iter (Check.finite "a coefficient of the scale"))

        { target with
            SpectrumScale = coefficients }

    /// Σ cᵢ xⁱ / 10ⁱ⁺¹ with x = (λ − 1 µm) / 1000 Å, so that [10] is no change.
    let scaleAt (coefficients: float[]) (wave: float) : float =
        0.1 * Curves.polynomial coefficients ((wave - 1e4) / 1e4)

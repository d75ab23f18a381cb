/// Tests of whether a fit's strongest line is the source's own, and not a feature of the sky or of one exposure.
module internal Grizli.Functional.Core.LineChecks

/// A line in the beams of one grism and band.
[<NoComparison; ReferenceEquality>]
type private Sighting =
    {
        Noise: SkyNoise
        Cell: int
        /// Each beam's extraction of the data less the continuum.
        Strips: Strip[]
    }

/// A flux and its variance.
type private Estimate = (struct (float * float))

let private sigmas (struct (flux, variance): Estimate) : float = flux / sqrt variance

/// The mean of some estimates, weighted by their inverse variances. Of none, it has an infinite variance.
let private pooled (estimates: Estimate seq) : Estimate =
    let weight = estimates |> Seq.sumBy (fun struct (_, variance) -> 1.0 / variance)

    struct ((estimates |> Seq.sumBy (fun struct (flux, variance) -> flux / variance))
            / max 1e-300 weight,
            1.0 / weight)

/// The excess of a strip at a cell over its flanks, with the measured noise.
let private bumpIn (noise: SkyNoise) (cell: int) (strip: Strip) : Estimate option =
    Strips.bump noise.Slit strip cell
    |> Option.map (fun struct (flux, variance) -> struct (flux, variance * noise.LineVariance))

let private onTrace (sightings: Sighting[]) : Estimate =
    sightings
    |> Array.choose (fun one -> bumpIn one.Noise one.Cell (Strips.sum one.Strips))
    |> pooled

/// A line is as high as its source. A feature is not if, one height away, it keeps this share of its flux as a mean of
/// the two sides, at `BesideSigmas`.
[<Literal>]
let private BesideShare = 0.45

[<Literal>]
let private BesideSigmas = 3.0

let private ofHeight (name: string) (sightings: Sighting[]) : Warning option =
    let struct (own, _) = onTrace sightings

    let beside =
        pooled
            [ for one in sightings do
                  yield! Array.truncate 2 one.Noise.Beside |> Array.choose (bumpIn one.Noise one.Cell) ]

    let struct (flux, _) = beside

    if sigmas beside > BesideSigmas && flux > BesideShare * own then
        Some(Warning.extendedLine $"{name} goes on beside the source, at {sigmas beside:F1} σ, so it may be in the sky")
    else
        None

/// Some beams hold a line alone if they differ from the rest by this many σ, and the rest see under `RestShare` of it.
[<Literal>]
let private DifferenceSigmas = 4.0

[<Literal>]
let private RestShare = 0.25

/// Tests the line against each exposure, each position angle and each grism.
let private ofAgreement (name: string) (data: Dataset) (sightings: Sighting[]) : Warning option =
    let ofBeams =
        [| for one in sightings do
               for own, strip in Array.zip one.Noise.Slit.Members one.Strips do
                   for estimate in Option.toList (bumpIn one.Noise one.Cell strip) -> own.BeamIndex, estimate |]

    let subsets =
        [| for one in sightings do
               one.Noise.Slit.Members[0].Masked.Beam.Grism, one.Noise.Slit.Members |> Array.map _.BeamIndex
           for angle in Angles.ofData data do
               string angle, angle.BeamIndices
           for index, _ in ofBeams do
               $"exposure {data.Beams[index].Beam.Exposure.Name}", [| index |] |]

    let holdsItAlone (_: string, indices: int[]) =
        let inside, outside =
            ofBeams |> Array.partition (fun (index, _) -> Array.contains index indices)

        let struct (own, ownVariance) = pooled (Array.map snd inside)
        let struct (rest, restVariance) = pooled (Array.map snd outside)

        own > 0.0
        && rest < RestShare * own
        && own - rest > DifferenceSigmas * sqrt (ownVariance + restVariance)

    subsets
    |> Array.tryFind holdsItAlone
    |> Option.map (fun (where, _) ->
        Warning.inconsistentLine $"{name} is in {where} alone, and the other beams rule it out")

/// A line means little if the spectrum has a dip with this share of its signal to noise.
[<Literal>]
let private DipShare = 0.9

/// Tests the line against negative lines, in the grisms that see it.
let private ofDips (name: string) (sightings: Sighting[]) : Warning option =
    let deepest (one: Sighting) =
        let strip = Strips.sum one.Strips

        Array.init strip.Sums.Length (fun cell -> bumpIn one.Noise cell strip)
        |> Array.fold (fun depth dip -> Option.fold (fun most one -> max most (-sigmas one)) depth dip) 0.0

    let own, dip = sigmas (onTrace sightings), Array.max (Array.map deepest sightings)

    if dip > DipShare * own then
        Some(
            Warning.negativeLine $"{name} stands out by {own:F1} σ, and the spectrum has a negative line of {dip:F1} σ"
        )
    else
        None

/// Tests a line of a fit at its observed wavelength. `residuals` are the fit's, by beam. It is tested against negative
/// lines only if it `isDecisive` for the redshift.
let ofLine
    (noises: SkyNoise[])
    (data: Dataset)
    (fit: TemplateFit, residuals: float[][])
    (name: string, wave: float, isDecisive: bool)
    : Warning[] =
    let withLines =
        (data.Beams, residuals, Dataset.byBeam data (TemplateFit.lineModel fit))
        |||> Array.map3 (fun masked own model ->
            own |> Array.mapi (fun i left -> left + model[i] * masked.RootWeight[i]))

    let sightings =
        [| for noise in noises do
               let edges = noise.Slit.CellEdges
               let cell, strips = Curves.interval edges wave, Strips.onTrace withLines noise.Slit

               if
                   edges[0] < wave
                   && wave < Array.last edges
                   && (bumpIn noise cell (Strips.sum strips)).IsSome
               then
                   { Noise = noise
                     Cell = cell
                     Strips = strips } |]

    if sightings.Length = 0 then
        [||]
    else
        let line = $"{name} at {wave:F0} Å"

        Array.choose
            id
            [| ofHeight line sightings
               ofAgreement line data sightings
               if isDecisive then
                   ofDips line sightings |]

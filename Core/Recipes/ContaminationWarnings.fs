/// Warnings that come from the beams themselves: gaps in the wavelength coverage, and contamination by neighbours.
module internal Grizli.Functional.Core.ContaminationWarnings

/// The share of a band's sensitive wavelengths at which some beam has a fitted pixel.
let private coverage (beams: MaskedBeam[]) : float =
    let bins = beams[0].Beam.Disperser.Bins
    let isCovered = Array.zeroCreate bins.Rank.Length

    for masked in beams do
        let waves = masked.Beam.Disperser.Labels.Trace.WavelengthValue
        let isFitted = Array.zeroCreate waves.Length

        for cell in masked.Cells do
            isFitted[cell % waves.Length] <- true

        for column in 0 .. waves.Length - 1 do
            if isFitted[column] then
                isCovered[Curves.interval bins.Edges waves[column]] <- true

    let limit = 0.25 * Array.max bins.Sensitivity
    let mutable sensitive, covered = 0, 0

    for k in 0 .. bins.Rank.Length - 1 do
        if bins.Sensitivity[k] >= limit then
            sensitive <- sensitive + 1
            covered <- covered + (if isCovered[bins.Rank[k]] then 1 else 0)

    float covered / float sensitive

/// Whether the neighbours outshine both the source and half of the noise, over the fitted pixels.
let private isDominatedByNeighbours (masked: MaskedBeam) : bool =
    let mutable neighbours, own, noise = 0.0, 0.0, 0.0

    for i in 0 .. masked.Cells.Length - 1 do
        neighbours <- neighbours + float masked.Beam.Contamination.Cells[masked.Cells[i]]
        own <- own + masked.Data[i]
        noise <- noise + abs (float masked.Beam.Error.Cells[masked.Cells[i]])

    neighbours > own && neighbours > 0.5 * noise

let ofBeams (beams: MaskedBeam[]) : Warning[] =
    [| if beams.Length > 0 then
           let bands = beams |> Array.groupBy _.Beam.Exposure.Band
           let covered = bands |> Array.averageBy (snd >> coverage)
           let outshone = (Array.filter isDominatedByNeighbours beams).Length

           if covered < 0.5 then
               Warning.littleCoverage $"only {100.0 * covered:F0}%% of the sensitive wavelengths have a fitted pixel"

           if 2 * outshone >= beams.Length then
               Warning.heavyContamination $"neighbours outshine the source in {outshone} of {beams.Length} beams" |]

/// Whether the contamination has a knot on the trace at a line: over 3 σ, and at least half of the line's counts.
let private hasCompactContaminant (wave: float) (flux: float) (beam: Beam) : bool =
    let optics, reach = beam.Disperser, 5
    let centre = int (round (Disperser.columnOf wave optics))
    let row = int (round (Disperser.traceRows optics).[centre])

    let sumAround (middle: int) (value: int -> float) =
        let mutable sum = 0.0

        for y in max 0 (row - 2) .. min (optics.Rows - 1) (row + 2) do
            for x in middle - reach .. middle + reach do
                let term = value (y * optics.Columns + System.Math.Clamp(x, 0, optics.Columns - 1))
                sum <- sum + (if System.Double.IsFinite term then term else 0.0)

        sum

    let light (offset: int) =
        sumAround (centre + offset * (2 * reach + 1)) (fun cell -> float beam.Contamination.Cells[cell])

    let knot = light 0 - max (light -1) (light 1)

    let noise =
        sqrt (sumAround centre (fun cell -> pown (float beam.Error.Cells[cell]) 2))

    let edges, bin = optics.Labels.Edges, optics.Labels.Rank[centre]

    let counts =
        flux * optics.Labels.Sensitivity[centre] / (edges[bin + 1] - edges[bin])

    knot > 3.0 * noise && knot > 0.5 * counts

/// Warns if a line at an observed wavelength lies on a zeroth order. The contamination model does not say which order
/// its light comes from, so a zeroth order is recognised by being compact.
let ofLine (data: Dataset) (wave: float) (line: LineFlux) : Warning option =
    let covering =
        [| for i in 0 .. data.Beams.Length - 1 do
               let response = data.Observations[i].Response

               if response.Bluest <= wave && wave <= response.Reddest then
                   data.Beams[i].Beam |]

    match (Array.filter (hasCompactContaminant wave line.Flux) covering).Length with
    | 0 -> None
    | hit ->
        Some(
            Warning.zerothOrder
                $"{line.Name} at {wave:F0} Å lies on a knot of contamination, such as a zeroth order, in {hit} of {covering.Length} beams"
        )

/// The least significance, in σ, of a shift across the trace for which a line is reported.
[<Literal>]
let private MinShiftSigmas = 3.5

/// The least significance of that shift as a fraction of the line's own signal to noise. It amounts to a shift of half
/// the source's rms height.
[<Literal>]
let private MinShiftFraction = 0.35

/// Warns if the line at `templateIndex` of a fit lies beside the trace, as a neighbour's line does that the
/// contamination model lacks. Each position angle has its own shift. `noise` is the factor on the variances, and
/// `residuals` are the fit's, by beam.
let ofOffset
    (noise: float)
    (data: Dataset)
    (fit: TemplateFit, residuals: float[][])
    (templateIndex: int)
    : Warning option =
    let template = fit.Set.TemplatesValue[templateIndex]

    let light =
        Template.observed
            fit.Set.Igm
            fit.Redshift
            { template with
                SpectrumValue = Spectrum.compact template.Spectrum }

    // The products of the line with itself, and of its slope across the rows with itself and with the residuals.
    // Then those of the continuum's slope: with itself, with the residuals, and with the line's slope.
    let sums (index: int) =
        let masked = data.Beams[index]

        let weighted (value: int -> float) =
            masked.Cells |> Array.mapi (fun i cell -> value cell * masked.RootWeight[i])

        let withSlope (spectrum: InputSpectrum) =
            let model = Disperser.model spectrum masked.Beam.Disperser

            let at (cell: int) =
                if cell >= 0 && cell < model.Cells.Length then
                    model.Cells[cell]
                else
                    0.0

            weighted at, weighted (fun cell -> at (cell + model.Columns) - at (cell - model.Columns))

        let line, slope =
            withSlope (InputSpectrum.total (Spectrum.scale fit.CoefficientsValue[templateIndex] light))

        let _, ofContinuum =
            withSlope
                { InputSpectrum.flat with
                    IsTotal = true }

        [| line, line
           slope, slope
           slope, residuals[index]
           ofContinuum, ofContinuum
           ofContinuum, residuals[index]
           ofContinuum, slope |]
        |> Array.map (fun (a, b) -> Kernels.dot a b / noise)

    // A shift of the whole trace is no sign of a neighbour, so it is fitted too.
    let beyondTrace (sum: float[]) =
        let shared = sum[5] / max 1e-300 sum[3]
        [| sum[0]; sum[1] - shared * sum[5]; sum[2] - shared * sum[4] |]

    let angles =
        Angles.ofData data
        |> Array.map (_.BeamIndices >> Array.map sums >> Array.reduce (Array.map2 (+)) >> beyondTrace)
        |> Array.filter (fun sum -> sum[0] > 1.0 && sum[1] > 0.0)

    let shift = angles |> Array.sumBy (fun sum -> sum[2] * sum[2] / sum[1] - 1.0)

    if
        shift + 1.0 > MinShiftSigmas * MinShiftSigmas
        && shift > MinShiftFraction * MinShiftFraction * Array.sumBy Array.head angles
    then
        Some(
            Warning.offsetLine
                $"{Template.lineName template} lies beside the trace, at {sqrt (shift + 1.0):F1} σ, so it may be a neighbour's"
        )
    else
        None

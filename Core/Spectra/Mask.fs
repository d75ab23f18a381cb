namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// Which pixels of a beam are fitted, and how much each counts. F is the model of a flat spectrum.
type internal MaskRules =
    {
        /// A pixel's weight is exp(−this · |contamination| / σ).
        ContaminationFactor: float
        /// The fraction of the data that is added in quadrature to their error.
        SystematicError: float
        /// A pixel needs more than this fraction of the largest F.
        MinModel: float
        /// A column is left out if it gets light from where the sensitivity is under this fraction of its peak.
        MinSensitivity: float
        /// Leaves out pixels with F under 5% of its peak that lie over 5 σ from F.
        MaskResiduals: bool
        /// Leaves out 5 × 5 pixels around one whose contamination is above this many σ while F is below `ModelLimit` σ.
        ContaminationLimit: float
        /// See `ContaminationLimit`.
        ModelLimit: float
    }

/// The fitted pixels of a beam. The arrays have an entry for each.
[<NoComparison; ReferenceEquality>]
type internal MaskedBeam =
    {
        Beam: Beam
        /// row · columns + column, ascending.
        Cells: int[]
        /// Science less contamination.
        Data: float[]
        /// 1/σ, including the systematic error.
        InverseSigma: float[]
        Weight: float[]
        /// √weight / σ
        RootWeight: float[]
        /// The model of a source with unit f_λ, as the beam was when it was masked.
        Flat: float[]
        /// How many pixels that the source lights were left out for not being finite.
        NonFinite: int
    }

module internal Mask =
    let defaults: MaskRules =
        { ContaminationFactor = 0.2
          SystematicError = 0.03
          MinModel = 0.05
          MinSensitivity = 0.02
          MaskResiduals = true
          ContaminationLimit = 10.0
          ModelLimit = 3.0 }

    let check (rules: MaskRules) : unit =
        Check.notNegative "fcontam" rules.ContaminationFactor
        Check.notNegative "sys-err" rules.SystematicError

        if rules.SystematicError > 1e3 then
            Check.fail $"sys-err is a fraction of the data, and cannot be {rules.SystematicError}"

        Check.finite "min-mask" rules.MinModel
        Check.finite "min-sens" rules.MinSensitivity

    let inline private isFinite (beam: Beam) (cell: int) : bool =
        Single.IsFinite beam.Science.Cells[cell]
        && Single.IsFinite beam.Error.Cells[cell]
        && Single.IsFinite beam.Contamination.Cells[cell]

    /// Whether a pixel holds a measurement at all.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let isUsable (beam: Beam) (cell: int) : bool =
        beam.Dq.Cells[cell] <= 0
        && beam.Error.Cells[cell] <> 0.0f
        && beam.Science.Cells[cell] <> 0.0f
        && isFinite beam cell

    let inline private dataAt (beam: Beam) (cell: int) : float =
        float beam.Science.Cells[cell] - float beam.Contamination.Cells[cell]

    /// 1/σ with the systematic error; zero for a pixel that is not usable.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let inverseSigma (rules: MaskRules) (beam: Beam) (cell: int) : float =
        if isUsable beam cell then
            let error, systematic =
                float beam.Error.Cells[cell], rules.SystematicError * dataAt beam cell

            1.0 / sqrt (error * error + systematic * systematic)
        else
            0.0

    /// A pixel's contamination weight, given its `inverseSigma`.
    let weightAt (rules: MaskRules) (beam: Beam) (cell: int) (inverse: float) : float =
        if inverse > 0.0 && beam.Contamination.Cells[cell] <> 0.0f then
            exp (
                -rules.ContaminationFactor
                * abs (float beam.Contamination.Cells[cell])
                * inverse
            )
        else
            1.0

    let weight (rules: MaskRules) (beam: Beam) (cell: int) : float =
        weightAt rules beam cell (inverseSigma rules beam cell)

    /// With a PSF model, a column may have this share of its light from where the grism is nearly blind. The faint wings of
    /// a source would otherwise cost Roman's prism a seventh of its band.
    [<Literal>]
    let private MostBlindShare = 0.01

    /// For each column, whether it gets light from wavelengths at which the grism is nearly blind.
    let private dimColumns (rules: MaskRules) (window: Window) (flat: Grid<float>) (optics: Disperser) : bool[] =
        let sensitivity = optics.Labels.Sensitivity
        let limit = rules.MinSensitivity * Array.max sensitivity
        let isDim = Array.zeroCreate window.Columns

        if rules.MinSensitivity > 0.0 && Array.exists (fun s -> s < limit) sensitivity then
            let blind = sensitivity |> Array.map (fun s -> if s < limit then 1.0 else 0.0)

            let light =
                Disperser.modelOver
                    window
                    (InputSpectrum.total (Spectrum.create optics.Labels.Trace.WavelengthValue blind))
                    optics

            let share =
                if optics.Configuration.Psf.IsSome then
                    MostBlindShare
                else
                    0.0

            for column in 0 .. isDim.Length - 1 do
                let mutable ofBlind, ofAll = 0.0, 0.0

                for row in 0 .. light.Rows - 1 do
                    ofBlind <- ofBlind + Math.Max(0.0, light.Cells[row * isDim.Length + column])
                    ofAll <- ofAll + Math.Max(0.0, flat.Cells[row * isDim.Length + column])

                isDim[column] <- ofBlind > share * ofAll

        isDim

    /// A source about as wide as its spectrum is long puts such light in nearly every column, and then none is dropped.
    let private unlessNearlyAll (rules: MaskRules) (optics: Disperser) (flat: Grid<float>) (isDim: bool[]) : bool[] =
        let sensitivity = optics.Labels.Sensitivity
        let limit = rules.MinSensitivity * Array.max sensitivity
        let length = sensitivity |> Array.sumBy (fun s -> if s >= limit then 1 else 0)

        let countClear () =
            let least = max 0.0 rules.MinModel * Array.fold max 0.0 flat.Cells

            let isLit (column: int) =
                Seq.exists (fun row -> flat.Cells[row * flat.Columns + column] > least) (seq { 0 .. flat.Rows - 1 })

            Seq.length (Seq.filter (fun column -> not isDim[column] && isLit column) (seq { 0 .. flat.Columns - 1 }))

        if 2 * optics.Stamp.Box.Columns > length && 5 * countClear () < length then
            Array.zeroCreate isDim.Length
        else
            isDim

    /// The pixels near one where a neighbour is bright and the source is not. `flat` begins at the beam's cell `start`.
    let private dominatedByNeighbour
        (rules: MaskRules)
        (beam: Beam)
        (start: int)
        (flat: Grid<float>)
        (toRate: float)
        : bool[] =
        let marks = Array.zeroCreate flat.Cells.Length

        for i in 0 .. marks.Length - 1 do
            let error = abs (float beam.Error.Cells[start + i])

            if
                float beam.Contamination.Cells[start + i] > rules.ContaminationLimit * error
                && toRate * flat.Cells[i] < rules.ModelLimit * error
                && isUsable beam (start + i)
            then
                let row, column = i / flat.Columns, i % flat.Columns

                for y in max 0 (row - 2) .. min (flat.Rows - 1) (row + 2) do
                    for x in max 0 (column - 2) .. min (flat.Columns - 1) (column + 2) do
                        marks[y * flat.Columns + x] <- true

        marks

    /// The rows that can matter: those that the source lights, and two more on each side for the box around a
    /// contaminated pixel.
    let private rowsOfInterest (rules: MaskRules) (optics: Disperser) : Window =
        let lit =
            DispersionOperator.footprint (Disperser.toOperator InputSpectrum.flat optics)

        if rules.MinModel < 0.0 then
            optics.Window
        else
            Window.overlap
                optics.Window
                { optics.Window with
                    Row = lit.Row - 2
                    Rows = lit.Rows + 4 }

    let private rootWeights (inverseSigmas: float[]) (weights: float[]) : float[] =
        Array.init weights.Length (fun i -> inverseSigmas[i] * sqrt weights[i])

    let apply (rules: MaskRules) (beam: Beam) : MaskedBeam =
        check rules
        let optics = beam.Disperser
        let window = rowsOfInterest rules optics
        let start = (window.Row - optics.Window.Row) * window.Columns

        let flat =
            Disperser.modelOver
                window
                { InputSpectrum.flat with
                    IsTotal = true }
                optics

        let peak =
            if flat.Cells.Length > 0 then
                max 0.0 flat.Cells[Curves.indexOfMax flat.Cells]
            else
                0.0
        // A star's wings reach far, but too faintly to spoil a column.
        let isDim =
            dimColumns rules window flat (Disperser.withoutPoint optics)
            |> unlessNearlyAll rules optics flat

        // The last two rules compare F with count rates, so they need the thumbnail's true scale.
        let hasScale, toRate =
            beam.FluxScale.IsSome, defaultArg beam.FluxScale 0.0 * optics.Stamp.Total

        let isSwamped =
            if hasScale then
                dominatedByNeighbour rules beam start flat toRate
            else
                Array.zeroCreate flat.Cells.Length

        let cells, data, inverses, weights =
            ResizeArray(), ResizeArray(), ResizeArray(), ResizeArray()

        let mutable nonFinite = 0

        for i in 0 .. flat.Cells.Length - 1 do
            let cell, model = start + i, flat.Cells[i]

            if
                peak > 0.0
                && model > rules.MinModel * peak
                && not isDim[i % window.Columns]
                && not isSwamped[i]
            then
                let isOutlier =
                    rules.MaskResiduals
                    && hasScale
                    && model < 0.05 * peak
                    && abs (dataAt beam cell - toRate * model) > 5.0 * abs (float beam.Error.Cells[cell])

                if not (isFinite beam cell) then
                    nonFinite <- nonFinite + 1
                elif isUsable beam cell && not isOutlier then
                    let inverse = inverseSigma rules beam cell
                    let weight = weightAt rules beam cell inverse

                    if weight > 0.0 then
                        cells.Add cell
                        data.Add(dataAt beam cell)
                        inverses.Add inverse
                        weights.Add weight

        let fitted, inverseSigmas, fittedWeights =
            cells.ToArray(), inverses.ToArray(), weights.ToArray()

        { Beam = beam
          Cells = fitted
          Data = data.ToArray()
          InverseSigma = inverseSigmas
          Weight = fittedWeights
          RootWeight = rootWeights inverseSigmas fittedWeights
          Flat = fitted |> Array.map (fun cell -> flat.Cells[cell - start])
          NonFinite = nonFinite }

    /// The same pixels, with their weights times some factors.
    let reweigh (factors: float[]) (masked: MaskedBeam) : MaskedBeam =
        let weights = Array.map2 (*) factors masked.Weight

        { masked with
            Weight = weights
            RootWeight = rootWeights masked.InverseSigma weights }

    /// An image of the beam's shape, from a function of each cell.
    let imageOf (value: int -> 'T) (beam: Beam) : Grid<'T> =
        Grid(beam.Science.Rows, beam.Science.Columns, Array.init beam.Science.Cells.Length value)

    /// An image with the values of the fitted pixels, and zero elsewhere.
    let scatter (values: 'T[]) (masked: MaskedBeam) : Grid<'T> =
        Check.sameLength "the array of fitted pixels" masked.Cells.Length values.Length
        let cells = Array.zeroCreate masked.Beam.Science.Cells.Length
        masked.Cells |> Array.iteri (fun i cell -> cells[cell] <- values[i])
        Grid(masked.Beam.Science.Rows, masked.Beam.Science.Columns, cells)

    let gather (image: Grid<'T>) (masked: MaskedBeam) : 'T[] =
        masked.Cells |> Array.map (fun cell -> image.Cells[cell])

    let fitted (masked: MaskedBeam) : Grid<bool> =
        scatter (Array.create masked.Cells.Length true) masked

    let usable (beam: Beam) : Grid<bool> = imageOf (isUsable beam) beam
    let weights (rules: MaskRules) (beam: Beam) : Grid<float> = imageOf (weight rules beam) beam

    let inverseVariance (rules: MaskRules) (beam: Beam) : Grid<float> =
        imageOf (fun cell -> pown (inverseSigma rules beam cell) 2) beam

namespace Grizli.Functional.Core

open System

/// A made-up flat field.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal SimulatedFlat =
    {
        /// What its reference file holds: 1 where the pixel is unreliable.
        Reference: Grid<float32>
        IsUnreliable: Grid<bool>
        /// The pixels' true response.
        Response: Grid<float32>
    }

/// How the response and the sky vary over a made-up detector.
module internal Illumination =
    let even (frame: Window) : Grid<float32> = Grid.init frame (fun _ _ -> 1.0f)

    let multiply (first: Grid<float32>) (second: Grid<float32>) : Grid<float32> =
        Grid(first.Rows, first.Columns, Array.map2 (*) first.Cells second.Cells)

    /// One plus a smooth random pattern of the given rms, with wavelengths from 600 to 4000 pixels.
    let ripple (rms: float) (frame: Window) (random: Random) : Grid<float32> =
        let wave (length: int) =
            let wavelength = 600.0 * (4000.0 / 600.0) ** random.NextDouble()
            let phase = random.NextDouble()
            Array.init length (fun i -> cos (Math.Tau * (float i / wavelength + phase)))

        // A product of two cosines has a variance of 1/4, so four of them have 1.
        let waves = Array.init 4 (fun _ -> wave frame.Rows, wave frame.Columns)

        Grid.init frame (fun row column ->
            let mutable sum = 0.0

            for down, across in waves do
                sum <- sum + down[row] * across[column]

            float32 (1.0 + rms * sum))

    /// One plus independent errors of the given rms.
    let grain (rms: float) (frame: Window) (random: Random) : Grid<float32> =
        Grid.init frame (fun _ _ -> float32 (RandomStreams.normal 1.0 rms random))

    /// The shadows of dust: five in a million pixels, from 2 to 8 pixels in σ and from 10% to 60% deep.
    let private dust (frame: Window) (random: Random) : Grid<float32> =
        let shade = even frame

        for _ in 1 .. 1 + int (5e-6 * float shade.Cells.Length) do
            let sigma, depth =
                RandomStreams.between 2.0 8.0 random, RandomStreams.between 0.1 0.6 random

            let reach = int (4.0 * sigma)

            let spot =
                Grid.init (Window.ofSize (2 * reach + 1) (2 * reach + 1)) (fun j i ->
                    -depth
                    * exp (-0.5 * pown (Double.Hypot(float (i - reach), float (j - reach)) / sigma) 2))

            let row, column = random.Next frame.Rows - reach, random.Next frame.Columns - reach
            Grid.addInPlace row column spot (Span shade.Cells) frame.Columns

        shade |> Grid.map (max 0.05f)

    /// The crosshatch that a HgCdTe crystal's axes leave: two sets of fine lines, of 0.8% rms together.
    let private crosshatch (frame: Window) : Grid<float32> =
        Grid.init frame (fun row column ->
            let x, y = float column, float row
            float32 (1.0 + 0.008 * (cos (0.83 * x + 0.35 * y) + cos (0.31 * x - 0.74 * y))))

    /// A flat that its reference file knows exactly.
    let exactFlat (response: Grid<float32>) : SimulatedFlat =
        { Reference = response
          IsUnreliable = response |> Grid.map (fun _ -> false)
          Response = response }

    /// The flat of frames that are already flat-fielded. Only the error of the archive's flat is left: 0.5% a pixel.
    let residualFlat (frame: Window) (random: Random) : SimulatedFlat =
        { exactFlat (even frame) with
            Response = grain 0.005 frame random }

    /// A flat with 3% of large structure, 1.5% from pixel to pixel, crosshatch and dust. One pixel in a thousand has a
    /// response of 10% to 60%, and the reference file only marks it as unreliable.
    let flat (frame: Window) (random: Random) : SimulatedFlat =
        let known =
            [ ripple 0.03 frame random
              grain 0.015 frame random
              crosshatch frame
              dust frame random ]
            |> List.reduce multiply

        let weakness =
            Grid.init frame (fun _ _ ->
                if RandomStreams.chance 1e-3 random then
                    float32 (RandomStreams.between 0.1 0.6 random)
                else
                    1.0f)

        let reference =
            Array.map2 (fun weak value -> if weak < 1.0f then 1.0f else value) weakness.Cells known.Cells

        { Reference = Grid(frame.Rows, frame.Columns, reference)
          IsUnreliable = weakness |> Grid.map (fun weak -> weak < 1.0f)
          Response = multiply (multiply known weakness) (residualFlat frame random).Response }

    /// The sky through a grism, near 1. Along the dispersion it rises by `ramp` from edge to edge, and has steps of 12%
    /// and 5% where the orders of the field's edge end.
    let dispersedSky (alongRows: bool) (ramp: float) (frame: Window) (random: Random) : Grid<float32> =
        let profile (length: int) =
            Array.init length (fun i ->
                let place = float i / float length

                let step (at: float) =
                    0.5 + 0.5 * tanh ((place - at) * float length / 30.0)

                float32 (0.9 + ramp * (place - 0.5) + 0.12 * step 0.12 - 0.05 * step 0.85))

        let along = profile (if alongRows then frame.Columns else frame.Rows)

        Grid.init frame (fun row column -> along[if alongRows then column else row])
        |> multiply (ripple 0.02 frame random)

    /// The count rates that the pixels record of some sources, and of a sky of the given level and shape.
    let recorded
        (level: float)
        (shape: Grid<float32>)
        (response: Grid<float32>)
        (rates: Grid<float32>)
        : Grid<float32> =
        Grid(rates.Rows, rates.Columns, Array.map2 (fun rate sky -> rate + float32 level * sky) rates.Cells shape.Cells)
        |> multiply response

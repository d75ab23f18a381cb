namespace Grizli.Functional.Core

open System

/// A flat field that is a polynomial in wavelength at each pixel.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal FlatCube =
    {
        /// The coefficients, for a variable that runs from 0 at `Blue` to 1 at `Red` and stays there beyond.
        Planes: Grid<float32>[]
        Blue: float
        Red: float
    }

/// What was measured and predicted in the pixels of one beam, in counts per second.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal BeamPixels =
    { Column: int[]
      Row: int[]
      Count: float32[]
      Error: float32[]
      Contamination: float32[]
      Model: float32[] }

/// A pixel extraction table. Positions are counted from the aperture's reference pixel.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal PixelTable =
    {
        Pixels: BeamPixels
        X: float32[]
        Y: float32[]
        /// From the trace, along the slit.
        Distance: float32[]
        /// Where the slit crosses the trace, the trace's direction there in radians, and its length up to there.
        TraceX: float32[]
        TraceY: float32[]
        Heading: float32[]
        Path: float32[]
        Lambda: float32[]
        /// Å in a pixel of path.
        Step: float32[]
        Flags: int16[]
    }

module internal PixelTable =
    let private flatAt (cube: FlatCube) (cell: int) (wave: float) : float =
        let w = Math.Clamp((wave - cube.Blue) / (cube.Red - cube.Blue), 0.0, 1.0)
        let mutable sum = 0.0

        for power in cube.Planes.Length - 1 .. -1 .. 0 do
            sum <- sum * w + float cube.Planes[power].Cells[cell]

        sum

    /// The good pixels of a beam. `scene` is the model of all beams; without it, nothing is predicted.
    let extract (chip: ChipRates) (flat: FlatCube option) (scene: Grid<float32> option) (beam: AxeBeam) : PixelTable =
        let aperture, frame = beam.Aperture, Grid.bounds chip.Rate

        let pathAt, slope =
            AxeTrace.arcLength aperture.Curve, Curves.derivative aperture.Curve

        let dispersion = Aperture.dispersion beam.Order aperture
        let found = ResizeArray<struct (int * float * float * float * float)>()

        Aperture.iterate aperture frame (fun column row u distance ->
            let cell, path = row * frame.Columns + column, pathAt u

            let response =
                match flat with
                | Some cube -> flatAt cube cell (Curves.polynomial dispersion path)
                | None -> 1.0

            if Single.IsFinite chip.Rate.Cells[cell] && response > 0.0 && response < infinity then
                found.Add(struct (cell, u, distance, path, response)))

        let inline each (value: int -> float -> float -> float -> float -> 'T) : 'T[] =
            Array.init found.Count (fun i ->
                let struct (cell, u, distance, path, response) = found[i]
                value cell u distance path response)

        let columns = each (fun cell _ _ _ _ -> cell % frame.Columns)
        let rows = each (fun cell _ _ _ _ -> cell / frame.Columns)

        let model =
            match scene |> Option.bind (fun _ -> GaussianModel.patch frame beam) with
            | Some own ->
                let box = Window.overlap (Aperture.bounds aperture) frame
                let cut = Grid.cut (Window.move -own.Window.Row -own.Window.Column box) own.Rates
                Array.map2 (fun row column -> float32 cut[row - box.Row, column - box.Column]) rows columns
            | None -> Array.zeroCreate found.Count

        let flattened (image: Grid<float32>) =
            each (fun cell _ _ _ response -> float32 (float image.Cells[cell] / response))

        { Pixels =
            { Column = columns
              Row = rows
              Count = flattened chip.Rate
              Error = flattened chip.Error
              Contamination =
                match scene with
                | Some all -> model |> Array.mapi (fun i own -> max 0.0f (all[rows[i], columns[i]] - own))
                | None -> Array.create found.Count -1.0f
              Model = model }
          X =
            columns
            |> Array.map (fun column -> float32 (float column - aperture.Reference.X))
          Y = rows |> Array.map (fun row -> float32 (float row - aperture.Reference.Y))
          Distance = each (fun _ _ distance _ _ -> float32 distance)
          TraceX = each (fun _ u _ _ _ -> float32 u)
          TraceY = each (fun _ u _ _ _ -> float32 (Curves.polynomial aperture.Curve u))
          Heading = each (fun _ u _ _ _ -> float32 (atan (Curves.polynomial slope u)))
          Path = each (fun _ _ _ path _ -> float32 path)
          Lambda = each (fun _ _ _ path _ -> float32 (Curves.polynomial dispersion path))
          Step =
            each (fun _ _ _ path _ ->
                float32 (
                    abs (
                        Curves.polynomial dispersion (path + 0.5)
                        - Curves.polynomial dispersion (path - 0.5)
                    )
                ))
          Flags = each (fun cell _ _ _ _ -> int16 chip.Flags.Cells[cell]) }

/// The smooth sky that is left in a modelled exposure.
module internal Grizli.Functional.Core.FrameBackground

/// The default mesh, whose cells are longer than most spectra.
let cells: MeshRules =
    { Background.defaults with
        CellRows = 256
        CellColumns = 256 }

/// Adds a multiple of an image to the pixels that hold a measurement.
let plus (factor: float32) (image: Grid<float32>) (frame: Frame) : Frame =
    let rate (cell: int) (old: float32) =
        if Frame.isGood frame cell then
            old + factor * image.Cells[cell]
        else
            old

    { frame with
        Rates = Grid(image.Rows, image.Columns, Array.mapi rate frame.Rates.Cells) }

/// Measures the sky of data less model in so many rounds, and takes it out. Each round after the first leaves out the
/// pixels that lie `threshold` σ above the last one's sky. With `revert`, a sky that was taken out before is put back first.
let subtract
    (mesh: MeshRules)
    (threshold: float)
    (rounds: int)
    (revert: bool)
    (model: Grid<float32>)
    (frame: Frame)
    : Frame =
    Check.positive "the threshold" threshold
    Check.positive "the number of iterations" (float rounds)
    Grid.checkShape "the model" frame.Rates.Rows frame.Rates.Columns model
    let image (cells: 'T[]) = Grid(model.Rows, model.Columns, cells)

    let frame =
        match frame.Background with
        | Some old when revert ->
            { plus 1.0f old frame with
                Background = None }
        | _ -> frame

    let residual = Array.map2 (-) frame.Rates.Cells model.Cells

    let measure (isSource: int -> bool) =
        let mask =
            Array.init residual.Length (fun cell -> not (Frame.isGood frame cell) || isSource cell)

        Background.level (Background.measure Work.serial mesh (Some(image mask)) (image residual))

    let remeasure (sky: Grid<float32>) (_: int) =
        measure (fun cell -> residual[cell] - sky.Cells[cell] > float32 threshold * frame.Errors.Cells[cell])

    let sky = List.fold remeasure (measure (fun _ -> false)) [ 2..rounds ]

    { plus -1.0f sky frame with
        Background =
            Some(
                frame.Background
                |> Option.map (fun old -> image (Array.map2 (+) old.Cells sky.Cells))
                |> Option.defaultValue sky
            ) }

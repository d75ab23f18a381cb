/// A star at the middle of a line map, as the beams' exposures would show it there.
module internal Grizli.Functional.Core.PsfMap

/// How far the star's light is drawn, in pixels of the detector.
[<Literal>]
let private Radius = 13

/// The bands whose PSFs bracket the wavelengths of some beams.
let bands (beams: Beam[]) : string[] =
    beams
    |> Array.filter (fun beam -> beam.Exposure.PsfBands.Length > 0 && beam.Sky.IsSome)
    |> Array.collect _.Exposure.PsfBands
    |> Array.distinct
    |> Array.sort

/// The star is at the WCS's reference point. The map sums to what the drawn pixels hold, in the unit of `Psf`.
let drizzle (rules: DrizzleRules) (wcs: Wcs) (beams: Beam[]) (grid: PsfGrid) : Grid<float32> =
    let sums, lights = DrizzleSums(wcs.Rows, wcs.Columns, 1, false), ResizeArray()

    for beam in beams do
        match beam.Sky with
        | Some sky when (bands [| beam |]).Length > 0 ->
            let star = Wcs.toPixel sky.DirectWcs wcs.Terms.ReferenceSky

            if abs star.X + abs star.Y < 1e4 then
                let window = Psf.around Radius star
                let psf = Psf.at true (Source.onDetector beam.Disperser.Source star) grid
                let light = Grid(window.Rows, window.Columns, Psf.image star window psf)

                let input: DrizzleInput =
                    { Layers = [| Raster.Of light |]
                      Weight = Some(Raster.Of(light |> Grid.map (fun _ -> max 1.0 beam.Exposure.Seconds)))
                      Variance = None }

                Drizzle.addInPlace rules (PixelMap.between (Wcs.slice window sky.DirectWcs) wcs) input sums
                lights.Add(Array.sum light.Cells)
        | _ -> ()

    let image = Drizzle.image 0 sums
    let sum = Array.sum image.Cells
    let scale = if sum > 0.0 then Seq.average lights / sum else 0.0
    image |> Grid.map (fun value -> float32 (scale * value))

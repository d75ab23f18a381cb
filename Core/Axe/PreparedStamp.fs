namespace Grizli.Functional.Core

/// What the noise of an exposure depends on.
[<RequireQualifiedAccess>]
type internal ExposureNoise =
    {
        Seconds: float
        /// The rate in a pixel that was subtracted before the extraction.
        Sky: float
        ReadNoise: float
    }

/// One view's images, ready to drizzle. Rates are for a pixel of the common frame, so a plain mean keeps the flux.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal PreparedStamp =
    {
        /// `PreparedStamp.Blank` where there is no pixel.
        Rate: Grid<float32>
        /// Of the counts in the whole exposure.
        Variance: Grid<float32>
        Contamination: Grid<float32>
        /// The object's model, and the inverse of the variance that the models predict for a detector pixel's rate.
        Optimal: (Grid<float32> * Grid<float32>) option
        Map: StampMap
        Seconds: float
    }

module internal PreparedStamp =
    [<Literal>]
    let Blank = -1000000.0f

    /// aXe takes anything below this for a blank.
    let isPixel (rate: float32) : bool = rate >= -900000.0f

    let hasPixels (stamp: PreparedStamp) : bool = Array.exists isPixel stamp.Rate.Cells

    /// `pixels` are the object's or its background's, and `models` the object's if the stamp is for optimal extraction.
    /// Contamination that is not a rate counts the overlapping spectra.
    let create
        (frame: CommonFrame)
        (placement: Placement)
        (noise: ExposureNoise)
        (contaminationIsRate: bool)
        (models: BeamPixels option)
        (pixels: BeamPixels)
        : PreparedStamp =
        let box = placement.Box
        let map = StampMap.pixelMap box frame placement.Map

        let areas =
            Array.init (box.Rows * box.Columns) (fun cell ->
                PixelMap.areaAt map (float (cell % box.Columns)) (float (cell / box.Columns)))

        let paint (table: BeamPixels) (empty: float32) (value: int -> int -> float) =
            let cells = Array.create areas.Length empty

            for i in 0 .. table.Count.Length - 1 do
                let row, column = table.Row[i] - box.Row, table.Column[i] - box.Column

                if row >= 0 && row < box.Rows && column >= 0 && column < box.Columns then
                    let painted = float32 (value i (row * box.Columns + column))

                    if System.Single.IsFinite painted then
                        cells[row * box.Columns + column] <- painted

            Grid(box.Rows, box.Columns, cells)

        let optimal (own: BeamPixels) =
            let background =
                paint pixels 0.0f (fun i _ ->
                    if obj.ReferenceEquals(own, pixels) then
                        0.0
                    else
                        float pixels.Count[i])

            let weight (i: int) (cell: int) =
                let rate =
                    float (own.Model[i] + own.Contamination[i] + background.Cells[cell]) + noise.Sky

                pown noise.Seconds 2 / (max 0.0 rate * noise.Seconds + pown noise.ReadNoise 2)

            paint own 0.0f (fun i cell -> float own.Model[i] / areas[cell]), paint own 0.0f weight

        { Rate = paint pixels Blank (fun i cell -> float pixels.Count[i] / areas[cell])
          Variance = paint pixels 0.0f (fun i cell -> pown (float pixels.Error[i] * noise.Seconds / areas[cell]) 2)
          Contamination =
            paint pixels 0.0f (fun i cell ->
                float pixels.Contamination[i]
                / (if contaminationIsRate then areas[cell] else 1.0))
          Optimal = Option.map optimal models
          Map = placement.Map
          Seconds = noise.Seconds }

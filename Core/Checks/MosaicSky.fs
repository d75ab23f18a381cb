namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// Sky that is left in a direct image, and that would count as the light of its sources. Values are f_λ in a pixel.
[<RequireQualifiedAccess; NoComparison>]
type internal MosaicSky =
    {
        /// The median over the sources.
        Level: float
        /// Half of the range that holds the levels around two thirds of the sources.
        Scatter: float
        /// The mean light in a pixel of the median source's segment, without the sky.
        SourceBrightness: float
        IsCrowded: bool
        /// One level describes the sky well enough to be subtracted.
        IsConstant: bool
    }

    /// The error that it makes in the flux of the median source, as a fraction.
    member sky.FluxError: float = max (abs sky.Level) sky.Scatter / sky.SourceBrightness

module internal MosaicSky =
    /// None unless the sky stands out from the noise and from the wings of the sources, and changes their fluxes.
    let find (skies: LocalSky[]) : MosaicSky option =
        let clear = skies |> Array.filter (fun sky -> not sky.IsCrowded)
        let isCrowded = 2 * clear.Length < skies.Length
        let used = if isCrowded then skies else clear
        let median (value: LocalSky -> float) = Statistics.Median(Array.map value used)
        let levels = used |> Array.map _.Level
        let level, noise, wings = median _.Level, median _.Noise, max 0.0 (median _.Wings)

        let scatter =
            0.5 * (Statistics.Quantile(levels, 0.84) - Statistics.Quantile(levels, 0.16))

        let ofSegment (sky: LocalSky) =
            sky.Source.TotalFlux / float sky.Source.Area - sky.Level

        let brightness, faint =
            median ofSegment, Statistics.Quantile(Array.map ofSegment used, 0.1)

        let error =
            1.25 * noise
            / sqrt (float (Array.sumBy (fun (sky: LocalSky) -> sky.Samples) used))

        // Wings are positive and fall away from the segments. In a crowd that fall cannot be seen, so the bar is higher.
        let isOffset =
            abs level > max (0.02 * faint) (max (0.25 * noise) (5.0 * error))
            && abs level > scatter
            && (level < 0.0
                || level > (if isCrowded then
                                max (3.0 * noise) (0.1 * brightness)
                            else
                                wings))

        let isUneven =
            not isCrowded
            && scatter > max (0.05 * brightness) (max (0.75 * noise) (2.0 * wings))

        if used.Length > 0 && (isOffset || isUneven) then
            Some
                { Level = level
                  Scatter = scatter
                  SourceBrightness = brightness
                  IsCrowded = isCrowded
                  IsConstant = isOffset && not isCrowded && abs level > 2.0 * scatter }
        else
            None

    /// A level of f_λ on a frame's pixels, as the mosaic stores it on its own.
    let inStoredUnits (photflam: float) (frame: Wcs) (mosaic: Wcs) (sky: MosaicSky) : float =
        sky.Level / (photflam * (PixelMap.between frame mosaic).Area)

    /// Pixels that are exactly zero are empty, and stay so. No other pixel becomes zero, which would make it empty too.
    let subtract (level: float) (image: Grid<float32>) : Grid<float32> =
        let cells, sky = Array.copy image.Cells, float32 level

        for cell in 0 .. cells.Length - 1 do
            if cells[cell] <> 0.0f then
                cells[cell] <- if cells[cell] = sky then 1e-6f * sky else cells[cell] - sky

        Grid(image.Rows, image.Columns, cells)

    /// The limit, in σ, under which the pixels of a direct exposure are bad. There is none if over a hundredth lie under
    /// the usual one: then too much sky was subtracted, and flagging them would hide that.
    let negativeLimit (frame: Frame) : float =
        let rates, errors = frame.Rates.Cells, frame.Errors.Cells

        let cells =
            [| 0..97 .. rates.Length - 1 |]
            |> Array.filter (fun cell -> Frame.isGood frame cell)

        let low =
            cells
            |> Array.filter (fun cell -> rates[cell] < float32 Frame.NegativeLimit * errors[cell])

        if 100 * low.Length > cells.Length then
            Double.NegativeInfinity
        else
            Frame.NegativeLimit

/// Takes the lines out of the spectra of a field's model.
module internal Grizli.Functional.Core.LineFree

/// The least half-width of the running median, in pixels of the dispersion.
[<Literal>]
let private LeastReach = 15.0

/// Its half-width in units of a source's rms width, which is also the width of that source's lines.
[<Literal>]
let private ReachInWidths = 5.0

/// The running median of a source's spectrum. `band` has the wavelength of each column of the first order.
let spectrum (band: float[]) (thumbnail: Thumbnail) (whole: Spectrum) : Spectrum =
    let struct (_, width) = Thumbnail.moments (thumbnail.ToStamp())
    let wave, low, high = whole.WavelengthValue, Array.min band, Array.max band

    let knotsPerPixel =
        float (Curves.countUpTo wave high - Curves.countUpTo wave low)
        / float band.Length

    let reach =
        min (wave.Length / 2 - 1) (int (round (knotsPerPixel * max LeastReach (ReachInWidths * width))))

    if reach < 1 then
        whole
    else
        let median =
            Grid(1, wave.Length, Array.map float32 whole.FluxValue)
            |> RunningMedian.filter Work.serial (Array.create (2 * reach + 1) true)

        { whole with
            FluxValue = Array.map float median.Cells }

/// The count rates that the lines of a model's sources have in the first order. Absorption lines are negative.
let lines (model: FrameModel) : Grid<float32> =
    let first = Configuration.first model.View.Grism
    let band = (Pointing.lit 0.01 model.View first).WavelengthValue

    let linesOf (thumbnail: Thumbnail) (light: InputSpectrum option) =
        match light with
        | Some({ Spectrum = Some whole } as given) ->
            let excess =
                Array.map2 (-) whole.FluxValue (spectrum band thumbnail whole).FluxValue

            Some
                { given with
                    Spectrum = Some { whole with FluxValue = excess } }
        | _ -> None

    FrameModel.render
        { model with
            View.Grism.Orders = [| first |]
            InputSpectra = Array.map2 linesOf model.Thumbnails model.InputSpectra }

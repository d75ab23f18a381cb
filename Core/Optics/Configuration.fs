namespace Grizli.Functional.Core

/// The shape of an order, whichever file it came from.
[<NoComparison; ReferenceEquality>]
type internal Geometry =
    | Axe of AxeTrace
    | Curve of ParametricTrace
    | Optical of OpticalTrace
    /// One source's own trace, which holds at its position alone.
    | Tabulated of Trace

/// One spectral order of a grism.
[<NoComparison; ReferenceEquality>]
type internal Order =
    {
        Name: string
        /// The order covers the columns from First to First + Length − 1, counted from the source.
        First: int
        Length: int
        /// A source with a larger magnitude than this does not show in the order.
        FaintLimit: float
        /// Added to dx wherever the order is dispersed.
        XOffset: float
        Geometry: Geometry
        /// Count rate for unit f_λ and unit bandwidth, or why there is none.
        Sensitivity: Result<Spectrum, string>
    }

/// How a grism disperses light on one detector.
[<NoComparison; ReferenceEquality>]
type Configuration =
    internal
        {
            NameValue: string
            Orders: Order[]
            /// Each detector pixel's relative area, for a camera whose flat field does not take it out.
            PixelArea: Grid<float32> option
            /// Without it, a source has the same picture at every wavelength.
            Psf: CameraPsf option
        }

    /// The file that it was read from, or a description.
    member configuration.Name: string = configuration.NameValue

    /// By aXe's habit, "A" is the first order and "B" the zeroth.
    member configuration.OrderNames: string list =
        [ for order in configuration.Orders -> order.Name ]

    override configuration.ToString() : string =
        $"""{configuration.Name}: orders {String.concat ", " configuration.OrderNames}"""

module internal Configuration =
    /// Finds an order by its letter, or by its number (+1, 0, −1) if the file has numbers.
    let order (name: string) (configuration: Configuration) : Order =
        let isMeant (order: Order) =
            let isNumber (number: int) =
                name = $"{number}" || name = $"+{number}"

            match order.Geometry with
            | _ when order.Name = name -> true
            | Curve curve -> isNumber curve.Diffraction
            | Optical model -> isNumber model.Terms.OrderNumber
            | _ -> false

        match Array.tryFind isMeant configuration.Orders with
        | Some order -> order
        | None -> Check.fail $"there is no order '{name}' in {configuration}"

    /// The order in which a grism is used: A, or else the first that is listed.
    let first (configuration: Configuration) : Order =
        configuration.Orders
        |> Array.tryFind (fun order -> order.Name = "A")
        |> Option.defaultValue configuration.Orders[0]

    let trace (order: Order) (point: FieldPoint) (dx: float[]) : Trace =
        Check.finite "the source's x" point.X
        Check.finite "the source's y" point.Y

        match order.Geometry with
        | Axe axe -> AxeTrace.sample axe point dx
        | Curve curve -> ParametricTrace.sample curve point dx
        | Optical model -> OpticalModel.sample model point dx
        | Tabulated table ->
            { Dx = dx
              Dy = dx |> Array.map (Curves.extrapolate table.Dx table.Dy)
              WavelengthValue = dx |> Array.map (Curves.extrapolate table.Dx table.WavelengthValue) }

    /// Where some wavelengths of an order fall, for a source at a pixel. Pixels are in the detector's own frame, and count
    /// from 0.
    let positions (order: Order) (source: PixelPoint) (wheel: float option) (waves: float[]) : PixelPoint[] =
        let turnedFromOne (turns: int) (frame: Window) =
            let turned = QuarterTurn.pixel turns frame.Rows frame.Columns source
            turns, PixelPoint(turned.X + 1.0, turned.Y + 1.0)

        let turns, at =
            match order.Geometry with
            | Curve curve -> turnedFromOne curve.Turns curve.Frame
            | Optical model ->
                OpticalModel.checkReach model source waves
                turnedFromOne model.QuarterTurns model.Chip.DetectorFrame
            | _ -> 0, source

        let along = trace order { X = at.X; Y = at.Y; Wheel = wheel }

        // The order's columns end where its light does, and a calibration reaches a little further.
        let whole =
            along (
                Curves.steps
                    (float order.First - 0.3 * float order.Length)
                    (float order.First + 1.3 * float order.Length)
                    1.0
            )

        let place (wave: float) =
            let miss (dx: float) =
                (along [| dx |]).WavelengthValue[0] - wave

            let misses = whole.WavelengthValue |> Array.map (fun own -> own - wave)

            let crossings =
                [| for k in 1 .. misses.Length - 1 do
                       if misses[k - 1] * misses[k] <= 0.0 then
                           k |]

            if crossings.Length = 0 then
                Check.fail
                    $"order {order.Name} reaches from {Array.min whole.WavelengthValue:F0} to {Array.max whole.WavelengthValue:F0} Å, and so has no {wave} Å"

            let k = crossings |> Array.minBy (fun k -> abs (2 * k - misses.Length))

            let dx =
                MathNet.Numerics.RootFinding.Brent.FindRoot(miss, whole.Dx[k - 1], whole.Dx[k], 1e-7)

            let offset = QuarterTurn.offset -turns (PixelPoint(dx, (along [| dx |]).Dy[0]))
            PixelPoint(source.X + offset.X, source.Y + offset.Y)

        Array.map place waves

    /// An order that is known by its number. It leaves out sources fainter than magnitude 29, as in Python grizli.
    let private numbered
        (number: int)
        (struct (first: int, length: int))
        (geometry: Geometry)
        (sensitivity: Result<Spectrum, string>)
        : Order =
        { Name = ParametricTrace.letter number
          First = first
          Length = length
          FaintLimit = 29.0
          XOffset = 0.0
          Geometry = geometry
          Sensitivity = Result.map (if number = 0 then Sensitivity.padded else id) sensitivity }

    /// An order of Roman's optical model, which covers the columns where its sensitivity gives it light.
    let opticalOrder (model: OpticalTrace) (sensitivity: Result<Spectrum, string>) : Order =
        let struct (bluest, reddest) =
            Result.toOption sensitivity
            |> Option.bind Sensitivity.passband
            |> Option.defaultValue (struct (0.0, infinity))

        numbered model.Terms.OrderNumber (OpticalModel.columns model (bluest, reddest)) (Optical model) sensitivity

    /// The first order of a configuration that is Roman's optical model.
    let opticalModel (configuration: Configuration) : OpticalTrace option =
        match (first configuration).Geometry with
        | Optical model -> Some model
        | _ -> None

    /// An order that covers the columns where its sensitivity gives it light.
    let parametricOrder (curve: ParametricTrace) (sensitivity: Result<Spectrum, string>) : Order =
        let curve =
            { curve with
                Passband =
                    Result.toOption sensitivity
                    |> Option.bind Sensitivity.passband
                    |> Option.orElse curve.Passband }

        numbered curve.Diffraction (ParametricTrace.columns curve) (Curve curve) sensitivity

    /// The relative area of the pixel at (x, y); 1 off the detector, or without a map.
    let pixelArea (x: float) (y: float) (configuration: Configuration) : float =
        match configuration.PixelArea with
        | Some map when x >= 0.0 && y >= 0.0 && x < float map.Columns && y < float map.Rows ->
            let area = float map[int y, int x]
            if area > 0.0 && area < infinity then area else 1.0
        | _ -> 1.0

    let withPsf (psf: CameraPsf option) (configuration: Configuration) : Configuration =
        if psf = configuration.Psf then
            configuration
        else
            { configuration with Psf = psf }

    /// The same configuration, for thumbnails from a filter of this pivot wavelength, if that is known.
    let forThumbnails (pivot: float option) (configuration: Configuration) : Configuration =
        withPsf (Option.map (CameraPsf.forThumbnails pivot) configuration.Psf) configuration

    /// The wavelengths between which the first order has light; None without a sensitivity.
    let passband (configuration: Configuration) : struct (float * float) option =
        Result.toOption (first configuration).Sensitivity
        |> Option.bind Sensitivity.passband

    /// A grism of our own for demonstrations and tests: 1.1 to 1.7 µm at 45 Å a pixel, on a slightly tilted trace.
    let ideal: Configuration =
        let edge (at: float) (wave: float) =
            0.5 * (1.0 + tanh ((wave - at) / 120.0))

        // Counts for unit f_λ grow with wavelength, as each photon carries less energy. The scale suits a telescope of
        // 2.4 m.
        let throughput (wave: float) =
            1.4e16 * (wave / 14000.0) * edge 11000.0 wave * (1.0 - edge 17000.0 wave)

        let geometry =
            { OriginX = 0.0
              OriginY = 0.0
              XOffset = [| 0.0 |]
              YOffset = [| 0.0 |]
              Height = [| [| 0.5 |]; [| 0.01 |] |]
              Dispersion = [| [| 9000.0 |]; [| 45.0 |] |]
              WheelReference = None }

        { NameValue = "ideal grism"
          PixelArea = None
          Psf = None
          Orders =
            [| { Name = "A"
                 First = 25
                 Length = 170
                 FaintLimit = infinity
                 XOffset = 0.0
                 Geometry = Axe geometry
                 Sensitivity = Ok(Spectrum.sample (Curves.steps 9000.0 19000.0 10.0) throughput) } |] }

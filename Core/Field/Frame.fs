namespace Grizli.Functional.Core

open System

/// All but the pixels of one chip of one grism exposure, in the frame in which its traces are given.
[<NoComparison; ReferenceEquality>]
type internal Pointing =
    {
        Identity: Exposure
        /// Of the unpadded frame, whose size it gives.
        FrameWcs: Wcs
        Grism: Configuration
        /// The NIRISS filter wheel's position, in degrees.
        WheelAngle: float option
    }

    member pointing.Bounds: Window =
        Window.ofSize pointing.FrameWcs.Rows pointing.FrameWcs.Columns

/// The rows below and above a frame, and the columns on either side, in which sources are still modelled.
[<Struct>]
type internal Padding = { Above: int; Beside: int }

/// The pixels of an exposure, or of a window on it: count rates with the sky removed.
[<NoComparison; ReferenceEquality>]
type internal Frame =
    {
        Rates: Grid<float32>
        Errors: Grid<float32>
        Flags: Grid<int>
        /// A running median that has been taken out of `Rates`.
        RunningMedian: Grid<float32> option
        /// A smooth background that has been taken out of `Rates`.
        Background: Grid<float32> option
    }

module internal Pointing =
    /// The trace of a source in the middle of the frame, where the order has over a fraction of its peak sensitivity.
    let lit (fraction: float) (pointing: Pointing) (order: Order) : Trace =
        let middle =
            { X = 0.5 * float pointing.Bounds.Columns
              Y = 0.5 * float pointing.Bounds.Rows
              Wheel = pointing.WheelAngle }

        let trace =
            Configuration.trace order middle (Array.init order.Length (fun k -> float (order.First + k)))

        let kept =
            match order.Sensitivity with
            | Error _ -> [||]
            | Ok curve ->
                let values = Array.map (Spectrum.valueAt curve) trace.WavelengthValue
                let least = fraction * Array.max values
                [| 0 .. order.Length - 1 |] |> Array.filter (fun k -> values[k] > least)

        { Dx = kept |> Array.map (Array.get trace.Dx)
          Dy = kept |> Array.map (Array.get trace.Dy)
          WavelengthValue = kept |> Array.map (Array.get trace.WavelengthValue) }

    let isWithin (window: Window) (at: PixelPoint) : bool =
        let x, y = at.X + 0.5 - float window.Column, at.Y + 0.5 - float window.Row
        x >= 0.0 && y >= 0.0 && x < float window.Columns && y < float window.Rows

    let isOnFrame (pointing: Pointing) (place: SkyPoint) : bool =
        isWithin pointing.Bounds (Wcs.toPixel pointing.FrameWcs place)

module internal Padding =
    /// Of a padded frame that does not say: the border, alike on opposite sides, that has neither errors nor flags.
    let ofBlankBorder (frame: Frame) : Padding =
        let rows, columns = frame.Errors.Rows, frame.Errors.Columns
        let mutable above, beside = rows, columns

        for row in 0 .. rows - 1 do
            for column in 0 .. columns - 1 do
                if
                    frame.Errors.Cells[row * columns + column] <> 0.0f
                    || frame.Flags.Cells[row * columns + column] <> 0
                then
                    above <- min above (min row (rows - 1 - row))
                    beside <- min beside (min column (columns - 1 - column))

        { Above = above; Beside = beside }

    let around (padding: Padding) (window: Window) : Window =
        Window.ofSize (window.Rows + 2 * padding.Above) (window.Columns + 2 * padding.Beside)
        |> Window.move (window.Row - padding.Above) (window.Column - padding.Beside)

    /// As far as the first and the zeroth order throw light, and 32 pixels for a source's own size, in steps of 64.
    let ofPointing (pointing: Pointing) : Padding =
        let orders = pointing.Grism.Orders

        let main =
            orders |> Array.filter (fun order -> order.Name = "A" || order.Name = "B")

        let traces =
            (if main.Length > 0 then main else orders)
            |> Array.map (Pointing.lit 1e-3 pointing)

        let rounded (offsets: float[]) =
            64 * int (ceil ((Array.fold max 0.0 (Array.map abs offsets) + 32.0) / 64.0))

        { Above = rounded (Array.collect _.Dy traces)
          Beside = rounded (Array.collect _.Dx traces) }

module internal Frame =
    /// The flag of a pixel that lies far below zero.
    [<Literal>]
    let NegativeFlag = 4

    /// How many σ from zero that is, as in Python grizli.
    [<Literal>]
    let NegativeLimit = -3.0

    let create (rates: Grid<float32>) (errors: Grid<float32>) (flags: Grid<int>) : Frame =
        Grid.checkShape "ERR" rates.Rows rates.Columns errors
        Grid.checkShape "DQ" rates.Rows rates.Columns flags

        { Rates = rates
          Errors = errors
          Flags = flags
          RunningMedian = None
          Background = None }

    let bytes (frame: Frame) : int64 =
        4L
        * frame.Rates.Cells.LongLength
        * int64 (3 + Option.count frame.RunningMedian + Option.count frame.Background)

    /// Zero where the window lies off the frame.
    let cut (window: Window) (frame: Frame) : Frame =
        { Rates = Grid.cut window frame.Rates
          Errors = Grid.cut window frame.Errors
          Flags = Grid.cut window frame.Flags
          RunningMedian = Option.map (Grid.cut window) frame.RunningMedian
          Background = Option.map (Grid.cut window) frame.Background }

    /// Whether a pixel of a frame that has been through `clean` holds a measurement. A rate of exactly zero is one, as
    /// in an image that was rounded to be compressed.
    let inline isGood (frame: Frame) (cell: int) : bool =
        frame.Flags.Cells[cell] = 0 && frame.Errors.Cells[cell] > 0.0f

    let turn (turns: int) (frame: Frame) : Frame =
        { Rates = QuarterTurn.grid turns frame.Rates
          Errors = QuarterTurn.grid turns frame.Errors
          Flags = QuarterTurn.grid turns frame.Flags
          RunningMedian = Option.map (QuarterTurn.grid turns) frame.RunningMedian
          Background = Option.map (QuarterTurn.grid turns) frame.Background }

    let private plus (a: Grid<float32>) (b: Grid<float32>) : Grid<float32> =
        Grid(a.Rows, a.Columns, Array.map2 (+) a.Cells b.Cells)

    /// Puts back a running median that was taken out.
    let restoreMedian (frame: Frame) : Frame =
        { frame with
            Rates = Option.fold plus frame.Rates frame.RunningMedian
            RunningMedian = None }

    /// The rates of a clean frame without the running median of the rates less any model, and what was taken out: with
    /// `absorbs`, that model too.
    let private filtered (rules: MedianRules) (model: Grid<float32> option) (absorbs: bool) (frame: Frame) =
        let whereGood (otherwise: float32) (pixel: int -> float32) =
            Array.init frame.Rates.Cells.Length (fun cell -> if isGood frame cell then pixel cell else otherwise)
            |> fun cells -> Grid(frame.Rates.Rows, frame.Rates.Columns, cells)

        let modelled (cell: int) =
            match model with
            | Some image -> image.Cells[cell]
            | None -> 0.0f

        let median =
            whereGood nanf (fun cell -> frame.Rates.Cells[cell] - modelled cell)
            |> RunningMedian.estimate Work.serial rules frame.Errors

        let taken =
            if absorbs then
                plus median (whereGood 0.0f modelled)
            else
                median

        whereGood 0.0f (fun cell -> frame.Rates.Cells[cell] - taken.Cells[cell]), taken

    /// Takes out any model, and the running median of what is left. Both join any earlier median.
    let subtractMedian (rules: MedianRules) (model: Grid<float32> option) (frame: Frame) : Frame =
        let rates, taken = filtered rules model model.IsSome frame

        { frame with
            Rates = rates
            RunningMedian = Some(Option.fold plus taken frame.RunningMedian) }

    /// Takes out the running median of the rates less a model. The continua stay, so it joins the background.
    let subtractResidualMedian (rules: MedianRules) (model: Grid<float32>) (frame: Frame) : Frame =
        let rates, taken = filtered rules (Some model) false frame

        { frame with
            Rates = rates
            Background = Some(Option.fold plus taken frame.Background) }

    let inline private isNegative (limit: float32) (rate: float32) (error: float32) : bool =
        rate < limit * error && error > 0.0f

    let countNegative (limit: float) (frame: Frame) : int =
        (0, frame.Rates.Cells, frame.Errors.Cells)
        |||> Array.fold2 (fun count rate error ->
            if isNegative (float32 limit) rate error then
                count + 1
            else
                count)

    /// The median rate of a sample of the good pixels, if nine tenths of them lie over half a σ above zero, as they do
    /// when the sky has not been taken out.
    let skyLeft (frame: Frame) : float option =
        let cells =
            [| 0..97 .. frame.Rates.Cells.Length - 1 |]
            |> Array.filter (fun cell -> isGood frame cell)

        let low =
            cells
            |> Array.filter (fun cell -> frame.Rates.Cells[cell] < 0.5f * frame.Errors.Cells[cell])

        if 10 * low.Length < cells.Length then
            let rates = cells |> Array.map (Array.get frame.Rates.Cells) |> Array.sort
            Some(float rates[rates.Length / 2])
        else
            None

    /// Clears the harmless bits, and flags the pixels below `negativeLimit` σ.
    let reflag (harmless: int) (negativeLimit: float) (frame: Frame) : Frame =
        let rates, errors, limit =
            frame.Rates.Cells, frame.Errors.Cells, float32 negativeLimit

        let flags = Array.copy frame.Flags.Cells

        for cell in 0 .. flags.Length - 1 do
            let added =
                if isNegative limit rates[cell] errors[cell] then
                    NegativeFlag
                else
                    0

            flags[cell] <- flags[cell] &&& ~~~harmless ||| added

        { frame with
            Flags = Grid(frame.Rates.Rows, frame.Rates.Columns, flags) }

    /// Zeroes the rate of each pixel that is flagged, has no error or is not finite, and the error of the last kind.
    let clean (frame: Frame) : Frame =
        let rates, flags = Array.copy frame.Rates.Cells, frame.Flags.Cells

        let errors =
            if
                Reals.areFinite (ReadOnlySpan rates)
                && Reals.areFinite (ReadOnlySpan frame.Errors.Cells)
            then
                frame.Errors.Cells
            else
                (rates, frame.Errors.Cells)
                ||> Array.map2 (fun rate error ->
                    if Single.IsFinite rate && Single.IsFinite error then
                        error
                    else
                        0.0f)

        for cell in 0 .. flags.Length - 1 do
            if flags[cell] <> 0 || errors[cell] <= 0.0f then
                rates[cell] <- 0.0f

        { frame with
            Rates = Grid(frame.Rates.Rows, frame.Rates.Columns, rates)
            Errors = Grid(frame.Rates.Rows, frame.Rates.Columns, errors) }

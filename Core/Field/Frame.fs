namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// The geometry of one chip of one grism exposure, rotated to the orientation in which its traces are defined.
[<NoComparison; ReferenceEquality>]
type internal Pointing =
    {
        Identity: Exposure
        /// The WCS of the unpadded frame, which also gives the frame's size.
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
    /// What tells one configuration from another. Its name does not, as all of Roman's detectors share one file.
    let opticsOf (pointing: Pointing) : string * float[] =
        let order, point =
            Configuration.first pointing.Grism, { X = 500.0; Y = 500.0; Wheel = None }

        pointing.Grism.Name, (Configuration.trace order point [| float (order.First + order.Length / 2) |]).Dy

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

    let isOnFrame (pointing: Pointing) (position: SkyPoint) : bool =
        isWithin pointing.Bounds (Wcs.toPixel pointing.FrameWcs position)

module internal Padding =
    /// Infers the padding of a frame whose header lacks it: the symmetric border that has neither errors nor flags.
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

    /// Padding that holds every source whose first or zeroth order reaches the frame: the length of those traces, plus
    /// 32 pixels for a source's own size, rounded up to a multiple of 64.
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

    /// The default threshold for `NegativeFlag`, in σ, as in Python grizli.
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

    let withRates (rates: Grid<float32>) (frame: Frame) : Frame =
        Grid.checkShape "the science image" frame.Rates.Rows frame.Rates.Columns rates
        { frame with Rates = rates }

    let bytes (frame: Frame) : int64 =
        4L
        * frame.Rates.Cells.LongLength
        * int64 (3 + Option.count frame.RunningMedian + Option.count frame.Background)

    /// A cutout of the frame, which is zero where the window lies off the frame.
    let cut (window: Window) (frame: Frame) : Frame =
        { Rates = Grid.cut window frame.Rates
          Errors = Grid.cut window frame.Errors
          Flags = Grid.cut window frame.Flags
          RunningMedian = Option.map (Grid.cut window) frame.RunningMedian
          Background = Option.map (Grid.cut window) frame.Background }

    /// Whether a pixel of a cleaned frame (see `clean`) holds a measurement. A rate of exactly zero counts as a
    /// measurement, because lossy compression rounds some rates to zero.
    let inline isGood (frame: Frame) (cell: int) : bool =
        frame.Flags.Cells[cell] = 0 && frame.Errors.Cells[cell] > 0.0f

    [<MethodImpl(MethodImplOptions.NoInlining)>]
    let lastValues (cells: 'T[]) (cell: int) : 'T[] =
        Array.append cells[cell..] (Array.zeroCreate 8)

    /// Eight values from `cell` on, with zeros beyond the last.
    let inline eightValues (cells: 'T[]) (cell: int) : Vector256<'T> =
        if cell + 8 <= cells.Length then
            Reals.loadHalf cells cell
        else
            Reals.loadHalf (lastValues cells cell) 0

    /// The rates and the errors of eight pixels of a row, and a mask of those that are good.
    let inline eightPixels
        (frame: Frame)
        (row: int)
        (column: int)
        : struct (Vector256<float32> * Vector256<float32> * Vector256<float32>) =
        let cell = row * frame.Rates.Columns + column
        let errors = eightValues frame.Errors.Cells cell

        let isGood =
            Vector256.Equals(eightValues frame.Flags.Cells cell, Vector256<int>.Zero)
            &&& Vector256.GreaterThan(errors, Vector256<float32>.Zero).AsInt32()
            &&& Vector256.LessThan(Vector256<int>.Indices, Vector256.Create(frame.Rates.Columns - column))

        struct (eightValues frame.Rates.Cells cell, errors, isGood.AsSingle())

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

    /// Median-filters a cleaned frame. The running median is that of (rates − model). Returns the filtered rates and
    /// the image that was subtracted, which includes the model if `subtractsModel`.
    let private filtered (rules: MedianRules) (model: Grid<float32> option) (subtractsModel: bool) (frame: Frame) =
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

        let subtracted =
            if subtractsModel then
                plus median (whereGood 0.0f modelled)
            else
                median

        whereGood 0.0f (fun cell -> frame.Rates.Cells[cell] - subtracted.Cells[cell]), subtracted

    /// Subtracts the model, if there is one, and the running median of the residuals. Both are added to
    /// `RunningMedian`.
    let subtractMedian (rules: MedianRules) (model: Grid<float32> option) (frame: Frame) : Frame =
        let rates, subtracted = filtered rules model model.IsSome frame

        { frame with
            Rates = rates
            RunningMedian = Some(Option.fold plus subtracted frame.RunningMedian) }

    /// Subtracts the running median of (rates − model). The sources' continua stay in the rates, so the median is added
    /// to `Background`.
    let subtractResidualMedian (rules: MedianRules) (model: Grid<float32>) (frame: Frame) : Frame =
        let rates, subtracted = filtered rules (Some model) false frame

        { frame with
            Rates = rates
            Background = Some(Option.fold plus subtracted frame.Background) }

    let inline private isNegative (limit: float32) (rate: float32) (error: float32) : bool =
        rate < limit * error && error > 0.0f

    let countNegative (limit: float) (frame: Frame) : int =
        (0, frame.Rates.Cells, frame.Errors.Cells)
        |||> Array.fold2 (fun count rate error ->
            if isNegative (float32 limit) rate error then
                count + 1
            else
                count)

    /// Detects a frame whose sky was not subtracted, by nine tenths of a sample of its good pixels lying over 0.5 σ
    /// above zero. Returns the median rate of that sample, or None for a frame with no sky left.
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

    let private reflagInto (flags: int[]) (ignoredFlags: int) (negativeLimit: float) (frame: Frame) : Frame =
        let rates, errors, given, limit =
            frame.Rates.Cells, frame.Errors.Cells, frame.Flags.Cells, float32 negativeLimit

        for cell in 0 .. flags.Length - 1 do
            let added =
                if isNegative limit rates[cell] errors[cell] then
                    NegativeFlag
                else
                    0

            flags[cell] <- given[cell] &&& ~~~ignoredFlags ||| added

        { frame with
            Flags = Grid(frame.Rates.Rows, frame.Rates.Columns, flags) }

    /// Clears the DQ bits in `ignoredFlags`, and flags the pixels below `negativeLimit` σ.
    let reflag (ignoredFlags: int) (negativeLimit: float) (frame: Frame) : Frame =
        reflagInto (GC.AllocateUninitializedArray frame.Flags.Cells.Length) ignoredFlags negativeLimit frame

    let private cleanInto (cleaned: float32[]) (frame: Frame) : Frame =
        let rates, flags = frame.Rates.Cells, frame.Flags.Cells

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
            cleaned[cell] <-
                if flags[cell] <> 0 || errors[cell] <= 0.0f then
                    0.0f
                else
                    rates[cell]

        { frame with
            Rates = Grid(frame.Rates.Rows, frame.Rates.Columns, cleaned)
            Errors = Grid(frame.Rates.Rows, frame.Rates.Columns, errors) }

    /// Zeroes the rate of each pixel that is flagged or has no error. A pixel that is not finite gets zero rate and
    /// error.
    let clean (frame: Frame) : Frame =
        cleanInto (GC.AllocateUninitializedArray frame.Rates.Cells.Length) frame

    /// `clean`, for a frame whose images nothing else holds.
    let cleanInPlace (frame: Frame) : Frame = cleanInto frame.Rates.Cells frame

    /// `reflag` and then `clean`, for such a frame.
    let prepareInPlace (ignoredFlags: int) (negativeLimit: float) (frame: Frame) : Frame =
        cleanInPlace (reflagInto frame.Flags.Cells ignoredFlags negativeLimit frame)

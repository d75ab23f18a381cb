/// A stack as a beam, so that the one fitter takes it: its kernel is the thumbnail, and its trace is level and even.
module internal Grizli.Functional.Core.StackBeam

open System

/// Whether an object was read from stacks.
let areAll (target: Target) : bool =
    Array.forall Beam.isStack target.BeamsValue

/// A sensitivity from the `flat` column of a band's spectrum, which the source's size has blurred a little. That column
/// is for a beam's own columns and its own pixel area.
let sensitivityOf (stack: Stack) (spectrum: Binned) : Spectrum =
    let known =
        Binned.column "flat" spectrum
        |> Array.indexed
        |> Array.filter (fun (_, flat) -> flat > 0.0)

    if known.Length < 2 then
        Check.fail $"its {spectrum.BandName} spectrum has no flat model"

    Spectrum.create (known |> Array.map (fun (k, _) -> spectrum.Centres[k])) (Array.map snd known)
    |> Spectrum.scale (stack.Origin.StackPixelArea / stack.Origin.NativeStep)

/// `sensitivity` is the order's, which a stack of f_λ does not need.
let private optics (id: int64) (sensitivity: Spectrum option) (stack: Stack) : Disperser =
    let kernel =
        stack.LineImage |> Option.defaultWith (fun () -> Check.fail "it has no KERNEL")

    let axes, origin = stack.Axes, stack.Origin
    let row, column = kernel.Rows / 2, kernel.Columns / 2

    let total =
        kernel.Cells
        |> Array.sumBy (fun value -> if Single.IsFinite value then abs (float value) else 0.0)

    // Two more rows and columns bring the thumbnail's reference pixel onto the kernel's middle.
    let thumbnail =
        Grid.cut (Window.ofSize (kernel.Rows + 2) (kernel.Columns + 2)) kernel
        |> Grid.map (fun value -> float32 (float value / total))

    let ends = [| float (-column - 1); float (stack.Signal.Columns + column + 1) |]
    let waves = Array.map (Stack.waveAt axes) ends

    // A stack keeps the count rates of a beam's pixels, whatever its own step in wavelength.
    let response =
        match sensitivity with
        | _ when stack.IsFlambda -> Spectrum.create waves (Array.create 2 (1.0 / Stack.FlambdaUnit / axes.WaveStep))
        | Some curve ->
            Check.positive "DLAM0" origin.NativeStep
            Check.positive "the pixel area" origin.StackPixelArea
            Spectrum.scale (axes.RowStep * origin.NativeStep / axes.WaveStep / origin.StackPixelArea) curve
        | None -> Check.fail "a stack of count rates needs a sensitivity"

    let order =
        { Name = origin.StackOrder
          First = -column
          Length = stack.Signal.Columns + 2 * column
          FaintLimit = infinity
          XOffset = 0.0
          Geometry =
            Tabulated
                { Dx = ends
                  Dy = Array.create 2 (axes.CentreRow - float row)
                  WavelengthValue = waves }
          Sensitivity = Ok response }

    let pixels = Window.move 0 column (Grid.bounds stack.Signal)

    Source.whole id 0 0 thumbnail
    |> Disperser.create
        { NameValue = origin.ConfigurationName
          Orders = [| order |]
          PixelArea = None
          Psf = None }
        order.Name
        (Disperser.stored pixels 1 None None 0.0)

/// `name` tells it from the other stacks of the object. `defaults` are its instrument's, if that is known.
let create
    (id: int64)
    (name: string)
    (defaults: InstrumentDefaults option)
    (curve: Spectrum option)
    (stored: Stack)
    : Beam =
    let cleaned = StackMasks.withoutNegativeContamination stored
    let within = curve |> Option.map (fun known -> StackMasks.withinCurve known cleaned)

    let sensitivity, stack =
        Option.map fst within, defaultArg (Option.map snd within) cleaned

    let contam =
        stack.Neighbours
        |> Option.defaultWith (fun () -> stack.Signal |> Grid.map (fun _ -> 0.0f))

    let science =
        Grid(contam.Rows, contam.Columns, Array.map2 (+) stack.Signal.Cells contam.Cells)

    let error =
        stack.Precision
        |> Grid.map (fun weight -> if weight > 0.0f then 1.0f / sqrt weight else 0.0f)

    let exposure =
        { Beam.unnamed stack.StackBand with
            Name = name
            Instrument = Beam.StackInstrument
            Seconds = stack.Origin.StackSeconds
            FitDefaults = defaults }

    Beam.create (optics id sensitivity stack) exposure None (science, error, error |> Grid.map (fun _ -> 0), contam)

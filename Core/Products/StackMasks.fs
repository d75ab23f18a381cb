/// Which stacks of a file are fitted, and which of their pixels cannot be.
module internal Grizli.Functional.Core.StackMasks

/// A contamination model that lies this many σ below zero has failed, since no neighbour gives negative light.
[<Literal>]
let private NegativeSigmas = 3.0

/// A stack is left out if its contamination model has failed under this share of the source's light. The sky that was
/// fitted with that model, and subtracted, is then wrong in the other pixels too.
[<Literal>]
let private SpoiltShare = 0.25

/// A curve is cut short if it ends above this fraction of its peak. A grism's own falls to zero.
[<Literal>]
let private CutLevel = 0.1

/// A column is not fitted if more than this share of its light comes from wavelengths beyond a cut curve.
[<Literal>]
let private UnknownShare = 0.1

/// Gives the combined stack of a band that was seen at one position angle the contamination of that angle's stack.
let withContamination (stacks: Stack[]) : Stack[] =
    stacks
    |> Array.map (fun stack ->
        match
            stacks
            |> Array.filter (fun other -> other.StackBand = stack.StackBand && other.StackAngle.IsSome)
        with
        | [| angle |] when
            stack.Neighbours.IsNone
            && angle.Axes = stack.Axes
            && Grid.bounds angle.Signal = Grid.bounds stack.Signal
            ->
            { stack with
                Neighbours = angle.Neighbours }
        | _ -> stack)

/// The stacks that come closest to a fit of the beams: those of each position angle, which have their own kernel, sky
/// and contamination. A band that was seen at one angle keeps its combined stack.
let usual (stacks: Stack[]) : Stack[] =
    stacks
    |> Array.groupBy _.StackBand
    |> Array.collect (fun (_, own) ->
        match own |> Array.partition _.StackAngle.IsNone with
        | [||], angles -> angles
        | _, angles when angles.Length > 1 && Array.forall _.LineImage.IsSome angles -> angles
        | combined, _ -> combined)

/// The kernel's light, summed by some index of its cells, as shares of the whole.
let private profile (length: int) (indexOf: int -> int) (kernel: Grid<float32>) : float[] =
    let sums = Array.zeroCreate length

    kernel.Cells
    |> Array.iteri (fun cell value ->
        if System.Single.IsFinite value && value > 0.0f then
            sums[indexOf cell] <- sums[indexOf cell] + float value)

    let total = max (Array.sum sums) System.Double.Epsilon
    sums |> Array.map (fun sum -> sum / total)

let private without (isLeftOut: int -> bool) (stack: Stack) : Stack =
    let weights =
        stack.Precision.Cells
        |> Array.mapi (fun cell weight -> if isLeftOut cell then 0.0f else weight)

    { stack with
        Precision = Grid(stack.Precision.Rows, stack.Precision.Columns, weights) }

let private hasNegativeContamination (stack: Stack) (cell: int) : bool =
    stack.Neighbours
    |> Option.exists (fun light -> float (light.Cells[cell] * sqrt stack.Precision.Cells[cell]) < -NegativeSigmas)

/// Whether the contamination model is negative under so much of the source that no pixel can be trusted.
let isSpoilt (stack: Stack) : bool =
    match stack.LineImage with
    | None -> false
    | Some kernel ->
        let rows = profile kernel.Rows (fun cell -> cell / kernel.Columns) kernel
        let offset = kernel.Rows / 2 - int (round stack.Axes.CentreRow)

        let light (cells: int[]) =
            cells
            |> Array.sumBy (fun cell -> defaultArg (Array.tryItem (cell / stack.Signal.Columns + offset) rows) 0.0)

        let measured =
            Array.init stack.Precision.Cells.Length id
            |> Array.filter (fun cell -> stack.Precision.Cells[cell] > 0.0f)

        light (Array.filter (hasNegativeContamination stack) measured) > SpoiltShare * light measured

/// Takes the weight from the pixels whose contamination model is negative, and from all pixels of a spoilt stack.
let withoutNegativeContamination (stack: Stack) : Stack =
    if isSpoilt stack then
        without (fun _ -> true) stack
    else
        without (hasNegativeContamination stack) stack

/// Fits a stack to a sensitivity that may be cut short. The columns beyond a cut lose their weight, as do those that
/// the kernel fills from there. The curve keeps its last value as far as the kernel reaches, for the little light that
/// remains: zero would make that light look like a line.
let withinCurve (curve: Spectrum) (stack: Stack) : Spectrum * Stack =
    let wave, values = curve.WavelengthValue, curve.FluxValue
    let isLit = (<) 0.0

    match stack.LineImage, Array.tryFindIndex isLit values, Array.tryFindIndexBack isLit values with
    | Some kernel, Some first, Some last when max values[first] values[last] > CutLevel * Array.max values ->
        let isCut (index: int) =
            values[index] > CutLevel * Array.max values

        let columns = profile kernel.Columns (fun cell -> cell % kernel.Columns) kernel

        let unknown =
            Array.init stack.Signal.Columns (fun column ->
                Array.indexed columns
                |> Array.sumBy (fun (k, share) ->
                    let from = Stack.waveAt stack.Axes (float (column - k + kernel.Columns / 2))

                    if (from < wave[first] && isCut first) || (from > wave[last] && isCut last) then
                        share
                    else
                        0.0))

        let reach =
            abs stack.Axes.WaveStep
            * (Array.indexed columns
               |> Array.fold
                   (fun far (k, share) ->
                       if share > 0.0 then
                           max far (abs (k - kernel.Columns / 2))
                       else
                           far)
                   0
               |> float
               |> (+) 2.0)

        let beyond (index: int) (step: float) =
            if isCut index then
                [| wave[index] + step, values[index] |]
            else
                [||]

        let held =
            Array.concat
                [ beyond first -reach
                  (Array.zip wave values).[first..last]
                  beyond last reach ]
            |> Array.unzip
            ||> Spectrum.create

        held, without (fun cell -> unknown[cell % unknown.Length] > UnknownShare) stack
    | _ -> curve, stack

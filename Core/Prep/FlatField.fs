/// Checks of JWST's flats, and of the backgrounds that may contain them.
module internal Grizli.Functional.Core.FlatField

/// A pixel whose flat is outside these limits is too odd to be corrected by it. They are Python grizli's.
[<Literal>]
let private Lowest = 0.6f

[<Literal>]
let private Highest = 1.8f

/// A flat with NaN where it is outside the limits, or has one of `bits` among its flags.
let screen (bits: int) (flags: Grid<int> option) (flat: Grid<float32>) : Grid<float32> =
    let flags = flags |> Option.defaultWith (fun () -> Boxes.like flat (fun _ -> 0))
    Grid.checkShape "the flat's DQ" flat.Rows flat.Columns flags

    Boxes.like flat (fun i ->
        if
            flat.Cells[i] >= Lowest
            && flat.Cells[i] <= Highest
            && flags.Cells[i] &&& bits = 0
        then
            flat.Cells[i]
        else
            nanf)

/// The share of a screened flat's pixels that can be used.
let usableShare (flat: Grid<float32>) : float =
    let lost = Boxes.like flat (fun i -> System.Single.IsNaN flat.Cells[i])
    1.0 - float (ChipImage.count lost) / float flat.Cells.Length

/// Whether a screened flat is 1 wherever it can be used, as CRDS's is for NIRCam's grisms.
let isUnity (flat: Grid<float32>) : bool =
    not (flat.Cells |> Array.exists (fun value -> abs (value - 1.0f) > 0.0f))

/// Whether a sky image contains a flat: whether dividing by the flat makes neighbouring pixels more alike.
let isIn (sky: Grid<float32>) (flat: Grid<float32>) : bool =
    Grid.checkShape "the flat" sky.Rows sky.Columns flat
    let mutable gain = 0.0

    // A step counts for at most a fifth, so that holes and hot pixels do not decide.
    for i in 0..7 .. sky.Cells.Length - 2 do
        let own, ofFlat = sky.Cells[i + 1] / sky.Cells[i], flat.Cells[i + 1] / flat.Cells[i]

        if own > 0.0f && own < infinityf && ofFlat > 0.0f then
            gain <- gain + float (min 0.2f (abs (log own)) - min 0.2f (abs (log (own / ofFlat))))

    gain > 0.0

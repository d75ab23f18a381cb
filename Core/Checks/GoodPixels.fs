/// Whether an exposure holds any data.
module internal Grizli.Functional.Core.GoodPixels

/// For a frame that has been through `Frame.clean`.
let exist (frame: Frame) : bool =
    seq { 0 .. frame.Rates.Cells.Length - 1 }
    |> Seq.exists (fun cell -> Frame.isGood frame cell)

/// The factored dispersion matrix D against the same matrix written out.
module internal Properties.DispersionOperatorLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

[<NoComparison>]
type private Case =
    {
        Operator: DispersionOperator
        /// May cut the light on any side.
        Window: Window
        /// A column of D for each bin.
        Columns: float[][]
        Spectrum: float[]
        /// With padded rows, like the columns.
        Pixels: float[]
    }

let private padded (columns: int) =
    Lanes.Count * ((columns + Lanes.Count - 1) / Lanes.Count)

let private columnOf (stamp: Stamp) (window: Window) (k: int) (height: float) (gain: float) =
    let stride = padded window.Columns
    let column = Array.zeroCreate (window.Rows * stride)

    for cell, light in Array.indexed stamp.Light do
        for rise, share in [ 0, 1.0 - (height - floor height); 1, height - floor height ] do
            let y =
                stamp.Box.Row + cell / stamp.Box.Columns + int (floor height) + rise
                - window.Row

            let x = stamp.Box.Column + cell % stamp.Box.Columns + k - window.Column

            if y >= 0 && y < window.Rows && x >= 0 && x < window.Columns then
                column[y * stride + x] <- column[y * stride + x] + light * share * gain

    column

/// The trace jumps about, and often lies exactly on a row. There may be fewer bins than the source has columns.
let private cases =
    gen {
        let! stamp = Gen.map Source.stamp Samples.source
        let! heights = several 1 60 (Gen.oneof [ between -2.0 2.0; Gen.elements [ -1.0; 0.0; 1.0 ] ])
        let! gains, spectrum = Gen.two (Gen.arrayOfLength heights.Length (between -1.0 2.0))
        let! row, column = Gen.zip (Gen.choose (-4, 5)) (Gen.choose (-12, 20))
        let! rows, columns = Gen.zip (Gen.choose (1, 16)) (Gen.choose (1, 90))
        let window = Window.move row column (Window.ofSize rows columns)
        let! pixels = Gen.arrayOfLength (rows * padded columns) (between -1.0 2.0)

        return
            { Operator = DispersionOperator.create stamp heights gains
              Window = window
              Columns = Array.mapi2 (columnOf stamp window) heights gains
              Spectrum = spectrum
              Pixels = pixels }
    }

let private entries (matrix: Banded) =
    [| for i in 0 .. matrix.Size - 1 do
           for j in 0 .. matrix.Size - 1 ->
               if abs (i - j) > matrix.HalfWidth then
                   0.0
               else
                   matrix.Upper[min i j * (matrix.HalfWidth + 1) + abs (i - j)] |]

let tests =
    testList
        "dispersion operator"
        [ law "a banded solution satisfies its equations" cases (fun case ->
              let weights = Array.create (case.Window.Rows * Lanes.padded case.Window.Columns) 1.0
              let matrix = DispersionOperator.normal case.Operator case.Window weights
              let ridge = 1e-3 * Array.max matrix.Upper + 1e-100

              for k in 0 .. matrix.Size - 1 do
                  matrix.Upper[k * (matrix.HalfWidth + 1)] <- matrix.Upper[k * (matrix.HalfWidth + 1)] + ridge

              let right =
                  entries matrix |> Array.chunkBySize matrix.Size |> Array.map (dot case.Spectrum)

              nearAll 1e-8 case.Spectrum (Banded.solveInPlace matrix right))

          law "the image is D f" cases (fun case ->
              let rows, columns = case.Window.Rows, case.Window.Columns
              let wide = Array.transpose case.Columns |> Array.map (dot case.Spectrum)

              let expected =
                  Grid.cut (Window.ofSize rows columns) (Grid(rows, padded columns, wide))

              nearAll 1e-12 expected.Cells (DispersionOperator.image case.Operator case.Window case.Spectrum).Cells)

          law "the adjoint is the transpose" cases (fun case ->
              nearAll
                  1e-12
                  (Array.map (dot case.Pixels) case.Columns)
                  (DispersionOperator.adjoint case.Operator case.Window case.Pixels))

          law "the normal form is the weighted product" cases (fun case ->
              let weighted = case.Columns |> Array.map (Array.map2 (*) case.Pixels)

              let expected =
                  [| for a in weighted do
                         for b in weighted -> dot a b |]

              nearAll 1e-12 expected (entries (DispersionOperator.normal case.Operator case.Window case.Pixels))) ]

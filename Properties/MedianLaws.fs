module internal Properties.MedianLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// By sorting each pixel's neighbours, in a row that is mirrored at its ends.
let private plainMedian (footprint: bool[]) (row: float32[]) (column: int) =
    let rec inside index =
        if index < 0 then
            inside (-1 - index)
        elif index >= row.Length then
            inside (2 * row.Length - 1 - index)
        else
            index

    let near =
        [| for k in 0 .. footprint.Length - 1 do
               if footprint[k] then
                   row[inside (column + k - footprint.Length / 2)] |]
        |> Array.filter Single.IsFinite
        |> Array.sort

    if near.Length = 0 then
        0.0f
    else
        0.5f * (near[near.Length / 2] + near[(near.Length - 1) / 2])

/// Noise of 1 on a slope, with a bright line in columns 100 to 103.
let private withLine (seed: int) =
    let random = Random seed

    let pixel cell =
        0.01 * float (cell % 200)
        + Simulation.normal random
        + (if cell % 200 / 4 = 25 then 50.0 else 0.0)

    Grid(200, 200, Array.init 40000 (pixel >> float32))

let private estimate rules (image: Grid<float32>) =
    RunningMedian.estimate Work.serial rules (image |> Grid.map (fun _ -> 1.0f)) image

let tests =
    testList
        "running median"
        [ law "is the median of the finite neighbours" (Gen.zip3 seeds (Gen.choose (1, 200)) (several 1 80 either))
          <| fun (seed, columns, mask) ->
              let random, footprint = Random seed, Array.append mask [| true |]

              let cells =
                  Array.init (3 * columns) (fun _ ->
                      if random.Next 5 = 0 then
                          nanf
                      else
                          float32 (random.Next(-40, 40)))

              let expected =
                  Array.chunkBySize columns cells
                  |> Array.collect (fun row -> Array.init columns (plainMedian footprint row))

              let work = { Work.serial with Threads = 2 }
              Expect.equal (RunningMedian.filter work footprint (Grid(3, columns, cells))).Cells expected "medians"

          lawOver 5 "digs no trough beside a line in its second pass" seeds
          <| fun seed ->
              let trough secondPass =
                  let median =
                      estimate
                          { RunningMedian.defaults with
                              SecondPass = secondPass }
                          (withLine seed)

                  [ for row in 0..199 do
                        for column in [ 75; 85; 118; 128 ] -> float median[row, column] - 0.01 * float column ]
                  |> List.average

              near 0.04 0.11 (trough false)
              near 0.04 0.0 (trough true)

          testCase "is kept only around where it is significant"
          <| fun () ->
              let image =
                  Grid(9, 30, Array.init 270 (fun cell -> if cell / 30 = 4 then 9.0f else 1.0f))

              let median =
                  image
                  |> estimate
                      { RunningMedian.defaults with
                          Significance = Some 3.0
                          Dilation = 2 }

              Expect.equal [ for row in 0..8 -> median[row, 7] ] [ 0f; 0f; 1f; 1f; 9f; 1f; 1f; 0f; 0f ] "a column" ]

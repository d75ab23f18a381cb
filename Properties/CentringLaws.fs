module internal Properties.CentringLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// Thumbnails at the given centrings, whose light is off the catalogue's position by up to 0.2 pixels in all of them and
/// by up to 0.1 more in each.
let private thumbnails (centrings: FsCheck.Gen<(float * float)[]>) =
    gen {
        let! centres, (sharedX, sharedY), sigma = Gen.zip3 centrings (Gen.two (between -0.2 0.2)) (between 1.0 2.5)
        let! strays = Gen.arrayOfLength centres.Length (Gen.two (between -0.1 0.1))

        return
            [| for (x, y), (ownX, ownY) in Array.zip centres strays ->
                   let source =
                       Simulation.gaussianSource 24 sigma 1e-18 (x + sharedX + ownX) (y + sharedY + ownY)

                   { source with
                       ThumbnailValue = Grid.cut (Window.ofSize 24 25) source.Thumbnail
                       Segments = Grid.cut (Window.ofSize 24 25) source.Segments
                       XCenter = x
                       YCenter = y } |]
    }

let private anywhere = Gen.two (between -0.5 0.5)

/// Four exposures half a pixel apart, as in the usual dither.
let private dithered =
    Gen.two (between -0.5 0.0)
    |> Gen.map (fun (x, y) -> [| x, y; x + 0.5, y; x, y + 0.5; x + 0.5, y + 0.5 |])

let tests =
    testList
        "centring"
        [ law "a reversed sign is found in a dither" (thumbnails dithered) (fun sources ->
              Expect.isTrue (Centring.isReversed (Array.map Centring.reverse sources)) "reversed")

          lawOver
              300
              "a right sign is left, however few the beams"
              (thumbnails (Gen.oneof [ dithered; several 1 8 anywhere ]))
              (fun sources -> Expect.isFalse (Centring.isReversed sources) "reversed") ]

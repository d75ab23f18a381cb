module internal Properties.OutlineLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.Skies

/// Arcseconds from `origin`, in its tangent plane.
let private rectangle (origin: SkyPoint) (east, north) (width, height) =
    let corner (x, y) =
        Outline.offset origin (east + x * width / 2.0) (north + y * height / 2.0)

    Outline [| Array.map corner [| -1.0, -1.0; 1.0, -1.0; 1.0, 1.0; -1.0, 1.0 |] |]

let private offsets = Gen.two (between -200.0 200.0)
let private sizes = Gen.two (between 5.0 250.0)

let tests =
    testList
        "outlines"
        [ law
              "two rectangles touch if the gap bridges what lies between them, anywhere on the sky"
              (Gen.zip3 positions (Gen.zip3 offsets sizes sizes) (between 0.0 40.0))
              (fun (origin, ((east, north), (w1, h1), (w2, h2)), gap) ->
                  let apart =
                      Double.Hypot(max 0.0 (abs east - (w1 + w2) / 2.0), max 0.0 (abs north - (h1 + h2) / 2.0))

                  let one = rectangle origin (0.0, 0.0) (w1, h1)
                  let other = rectangle origin (east, north) (w2, h2)

                  Expect.equal
                      (Outline.touch gap one other, Outline.touch gap other one)
                      (apart <= gap, apart <= gap)
                      "")

          law
              "groups are closed under touching, and each is linked"
              (Gen.zip positions (several 1 14 offsets))
              (fun (origin, places) ->
                  let outlines =
                      places |> Array.map (fun place -> rectangle origin place (90.0, 50.0))

                  let rec grow (members: Set<int>) =
                      let near i =
                          members |> Set.exists (fun j -> Outline.touch 1.0 outlines[i] outlines[j])

                      let next = set (Seq.filter near (seq { 0 .. outlines.Length - 1 }))
                      if next = members then members else grow next

                  let expected = Array.init outlines.Length (Set.singleton >> grow) |> Array.distinct
                  Expect.sequenceEqual (Outline.groups 1.0 outlines |> Array.map set) expected "")

          lawOver 20 "what is covered twice counts once" (Gen.zip positions (between 0.0 120.0)) (fun (origin, step) ->
              let at east =
                  rectangle origin (east, 0.0) (120.0, 60.0)

              let struct (centre, area) =
                  Outline.cover (Outline.union [| at 0.0; at 0.0; at 0.0; at step |])

              atMost 1.0 (SkyPoint.separation centre (Outline.offset origin (step / 2.0) 0.0))
              near 0.05 (2.0 + step / 60.0) area)

          law "a star moves at its speed and in its direction" (Gen.zip positions offsets) (fun (star, (east, north)) ->
              let moved = ProperMotion.move 10.0 east north star
              let seen = (Outline.project star (Outline [| [| moved |] |])).[0].[0]
              near 1e-6 (Double.Hypot(east, north) / 100.0) (SkyPoint.separation star moved)
              nearPoint 1e-6 (PixelPoint(east / 100.0, north / 100.0)) seen) ]

module internal Properties.SkyLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.Skies

let private views =
    gen {
        let! centre = positions
        let! wcs = camera centre 0.06 1000 1200
        let! x, y = Gen.two (between -800.0 2000.0)
        return wcs, PixelPoint(x, y)
    }

let private sameAngle tolerance (expected: float) actual =
    near tolerance 0.0 (Math.IEEERemainder(actual - expected, 360.0))

let tests =
    testList
        "sky"
        [ law "a pixel returns from the sky, also far into the padding" views (fun (wcs, p) ->
              nearPoint 1e-7 p (Wcs.toPixel wcs (Wcs.toSky wcs p)))

          law "any position gives NaN or a pixel that lies there" (Gen.zip views positions) (fun ((wcs, _), sky) ->
              let p = Wcs.toPixel wcs sky

              if p.IsFinite then
                  near 1e-6 0.0 (SkyPoint.separation sky (Wcs.toSky wcs p)))

          law "padding and slicing leave the sky in place" views (fun (wcs, p) ->
              let part =
                  wcs |> Wcs.pad 64 256 |> Wcs.slice (Window.move 100 30 (Window.ofSize 5 7))

              nearPoint 1e-7 (PixelPoint(p.X + 226.0, p.Y - 36.0)) (Wcs.toPixel part (Wcs.toSky wcs p)))

          law "a map between images goes through the sky" views (fun (wcs, p) ->
              let other = Wcs.pointAt (Wcs.toSky wcs (PixelPoint(300.0, 700.0))) wcs
              nearPoint 1e-7 (Wcs.toPixel other (Wcs.toSky wcs p)) ((PixelMap.between wcs other).Apply(p.X, p.Y)))

          law
              "a turned grid has that position angle and its scale"
              (Gen.zip positions (between 0.0 360.0))
              (fun (centre, angle) ->
                  let wcs = Wcs.northUp centre 0.2 11 11 |> Wcs.rotate angle
                  let above = Wcs.toSky wcs (PixelPoint(5.0, 15.0))
                  sameAngle 1e-9 angle (Wcs.positionAngle wcs)
                  sameAngle 1e-6 angle (SkyPoint.positionAngle centre above)
                  near 1e-8 2.0 (SkyPoint.separation centre above))

          test "east is at 90 degrees, and opposite points are 180 apart" {
              let wcs = Wcs.northUp (SkyPoint(0.0, 40.0)) 0.1 1 1
              near 1e-6 90.0 (Wcs.angleBetween wcs (PixelPoint(0.0, 0.0)) (PixelPoint(-9.0, 0.0)))
              near 1e-6 648000.0 (SkyPoint.separation (SkyPoint(10.0, 20.0)) (SkyPoint(190.0, -20.0)))
          } ]

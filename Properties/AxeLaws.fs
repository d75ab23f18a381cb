module internal Properties.AxeLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// A first order with any tilt, slit and sense of dispersion, and a trace that may bend a little.
let private beams =
    gen {
        let! slope = between -0.3 0.3
        let! bend = Gen.elements [ [||]; [| [| 1e-4 |] |] ]
        let! step = Gen.elements [ -40.0; 25.0; 46.0 ]
        let! x, y = Gen.two (between 100.0 101.0)
        let! angle = between -90.0 90.0
        let! slit = Gen.elements [ SlitRule.Perpendicular; SlitRule.Sharpest ]

        let order: AxeOrder =
            { Letter = 'A'
              First = 10
              Last = 90
              ExtractLimit = infinity
              MarkLimit = infinity
              Response = None
              Trace =
                { OriginX = 0.0
                  OriginY = 0.0
                  XOffset = [| 0.0 |]
                  YOffset = [| 0.0 |]
                  Height = Array.append [| [| 1.5 |]; [| slope |] |] bend
                  Dispersion = [| [| 9000.0 |]; [| step |]; [| 0.01 |] |]
                  WheelReference = None } }

        let source: AxeObject =
            { Id = 1L
              Position = PixelPoint(x, y)
              Major = 2.5
              Minor = 1.2
              Angle = angle
              Magnitudes = [| 22.0 |]
              Pivots = [| 8000.0 |] }

        let rules: ApertureRules =
            { Slit = slit
              Widths = 3.0
              PointSize = 1.0
              LimitShift = 0.0 }

        return order, Aperture.create rules source order
    }

let tests =
    testList
        "aXe"
        [ law "a stamp's map takes each pixel to the column of its wavelength" beams (fun (order, aperture) ->
              let view = CommonFrame.view order None 300 300 aperture

              let wanted: DrizzleAxes =
                  { Column = 15.0
                    Lambda = 0.0
                    Step = 40.0
                    Scale = 0.1 }

              let frame, box = CommonFrame.create wanted [| view |], Aperture.bounds aperture
              let map = StampMap.pixelMap box frame (CommonFrame.place frame view box).Map

              Aperture.iterate aperture view.Detector (fun column row u _ ->
                  let wave = Curves.polynomial view.Dispersion (AxeTrace.arcLength aperture.Curve u)
                  let landed = map.Apply(float (column - box.Column), float (row - box.Row))
                  let tolerance = if aperture.Curve.Length > 2 then 0.01 else 1e-8
                  near tolerance (14.0 + (wave - frame.Axes.Lambda) / 40.0) landed.X)) ]

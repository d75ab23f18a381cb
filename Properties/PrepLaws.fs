module internal Properties.PrepLaws

open System
open System.Numerics
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.Skies

let private moves =
    Gen.zip3 (between -60.0 60.0) (between -60.0 60.0) (between -0.001 0.001)
    |> Gen.map (fun (x, y, angle) ->
        { WcsCorrection.identity with
            Shift = Complex(x, y)
            Factor = Complex.FromPolarCoordinates(1.0, angle) })

let private scattered (dice: Random) (plane: Wcs) (count: int) : AlignmentSource[] =
    Array.init count (fun _ ->
        { AlignmentSource.Sky = Wcs.toSky plane (PixelPoint(1000.0 * dice.NextDouble(), 1000.0 * dice.NextDouble()))
          Error = nan
          Magnitude = nan
          MagnitudeError = nan })

let private rules: RegistrationRules =
    { Reach = 100.0
      LeastPairs = 3
      PairsToTurn = 10 }

let tests =
    testList
        "preprocessing"
        [ law
              "a box sum is the plain one"
              (Gen.zip3 seeds (Gen.choose (0, 9)) (Gen.choose (0, 14)))
              (fun (seed, up, across) ->
                  let dice = Random seed
                  let image = Grid(7, 11, Array.init 77 (fun _ -> dice.NextSingle()))

                  let plain (cell: int) =
                      let box =
                          Window.ofSize (2 * up + 1) (2 * across + 1)
                          |> Window.move (cell / 11 - up) (cell % 11 - across)

                      (Grid.cut box image).Cells |> Array.sumBy float

                  nearAll 1e-6 (Array.init 77 plain) (Array.map float (Boxes.sum up across image).Cells))

          law
              "marks grow to the boxes that hold one"
              (Gen.zip3 seeds (Gen.choose (0, 9)) (Gen.choose (1, 90)))
              (fun (seed, reach, columns) ->
                  let dice = Random seed
                  let marks = Grid(7, columns, Array.init (7 * columns) (fun _ -> dice.Next 40 = 0))
                  let counts = Boxes.sum reach reach (marks |> Grid.map Convert.ToSingle)
                  Expect.equal (Boxes.grow reach marks).Cells (counts.Cells |> Array.map ((<) 0.5f)) "marks")

          law "sorting by digits is sorting" (several 0 300 (between -3.0 3.0)) (fun roots ->
              let values = roots |> Array.map (fun root -> float32 (pown root 41))
              let expected = Array.sort values
              RadixSort.sortInPlace (Span values)
              Expect.equal values expected "order")

          law
              "a mesh expands to the splines through its cells"
              (Gen.zip3 seeds (Gen.choose (2, 9)) (Gen.choose (9, 70)))
              (fun (seed, cells, columns) ->
                  let dice = Random seed
                  let nodes = Grid(1, cells, Array.init cells (fun _ -> dice.NextDouble()))

                  let centres =
                      Array.init cells (fun k -> (float k + 0.5) * float columns / float cells - 0.5)

                  let spline =
                      MathNet.Numerics.Interpolation.CubicSpline.InterpolateNaturalSorted(centres, nodes.Cells)

                  let mesh: Mesh =
                      { Rows = 1
                        Columns = columns
                        Level = nodes
                        Rms = nodes }

                  nearAll
                      1e-6
                      (Array.init columns (float >> spline.Interpolate))
                      (Array.map float (Background.level mesh).Cells))

          law
              "a corrected WCS puts each pixel where the correction puts its sky"
              (Gen.zip positions moves)
              (fun (centre, move) ->
                  let chip = Wcs.northUp centre 0.13 1000 1000 |> Wcs.rotate 33.0

                  let correction =
                      { Plane = Wcs.northUp centre 0.1 1 1
                        Move = move }

                  let corner = PixelPoint(0.0, 999.0)

                  atMost
                      1e-4
                      (SkyPoint.separation
                          (WcsCorrection.sky correction (Wcs.toSky chip corner))
                          (Wcs.toSky (WcsCorrection.wcs correction chip) corner)))

          lawOver
              20
              "a move is found among strangers, and none between unrelated lists"
              (Gen.zip3 seeds positions moves)
              (fun (seed, centre, move) ->
                  let dice, plane = Random seed, Wcs.northUp centre 0.1 1000 1000
                  let shared, others = scattered dice plane 30, scattered dice plane 100

                  let targets =
                      Array.append
                          (WcsCorrection.moveSources { Plane = plane; Move = move } shared)
                          (scattered dice plane 100)

                  let found =
                      (Registration.find rules plane (Array.append shared others) targets).Value.WcsCorrection.Move

                  atMost 0.05 (found.Shift - move.Shift).Magnitude

                  Expect.isNone
                      (Registration.find
                          { rules with
                              PairsToTurn = Int32.MaxValue }
                          plane
                          others
                          targets)
                      "")

          lawOver
              20
              "the fine fit takes a visit with no stars along with one that has them"
              (Gen.zip seeds positions)
              (fun (seed, centre) ->
                  let plane = FineFit.plane centre
                  let truth = scattered (Random seed) plane 40

                  let visit (shift: Complex) (stars: AlignmentSource[]) : FineVisit =
                      let seen =
                          WcsCorrection.moveSources
                              { Plane = plane
                                Move =
                                  { WcsCorrection.identity with
                                      Shift = -shift } }
                              truth

                      { Sources = seen
                        Shared = seen
                        Stars = stars }

                  let shifts = [| Complex(4.0, -3.0); Complex(2.5, -1.0) |]

                  let found, _ =
                      FineFit.fit plane false 0.08 [| visit shifts[0] truth[..5]; visit shifts[1] [||] |]

                  Array.iter2
                      (fun (shift: Complex) (move: Similarity) -> atMost 0.01 (move.Shift - shift).Magnitude)
                      shifts
                      found) ]

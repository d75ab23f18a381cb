/// At a minimum within bounds, no parameter is pulled in a direction in which it is free to go (Karush, Kuhn and Tucker).
module internal Properties.SolverLaws

open Expecto
open FsCheck.FSharp
open MathNet.Numerics.LinearAlgebra
open Grizli.Functional.Core

/// The normal equations square the condition number, so columns that differ by under 1e-7 are one column to them.
let private meetsKkt (tolerance: float) (limits: (float * float)[]) (problem: DenseFit.Problem) (x: float[]) =
    let residuals = DenseFit.residuals x problem

    for i, norm in Array.indexed (DenseFit.norms problem) do
        let low, high = limits[i]
        let slack = 1e-14 * abs x[i] // scaling a bound and back rounds it
        atMost (high + slack) x[i]
        atMost (x[i] + slack) low

        if norm = 0.0 then
            near 0.0 0.0 x[i]
        else
            let gradient =
                dot (problem.Design.Column(i).ToArray()) residuals
                / norm
                / problem.Data.L2Norm()

            if x[i] < high - slack then
                atMost tolerance gradient

            if x[i] > low + slack then
                atMost tolerance -gradient

/// Unit columns that stray from a common one by about `spread`. There may be more of them than data.
let private problems (spread: float) =
    gen {
        let! rows = Gen.choose (3, 40)

        let vector =
            Gen.arrayOfLength rows (between -1.0 1.0) |> Gen.map CreateVector.DenseOfArray

        let! common, data, strays = Gen.zip3 vector vector (several 1 14 vector)
        let columns = [| for stray in strays -> (common + spread * stray).Normalize 2.0 |]

        let problem: DenseFit.Problem =
            { Design = CreateMatrix.DenseOfColumnVectors columns
              Data = common + 0.3 * data
              Dof = rows }

        return problem
    }

let private activeSetLaws (name: string, spread: float, tolerance: float) =
    let holds (problem: DenseFit.Problem, limits: (float * float)[]) =
        let normal = problem.Design.TransposeThisAndMultiply problem.Design
        let projected = problem.Design.TransposeThisAndMultiply problem.Data

        LeastSquares.bounded
            (normal.ToRowMajorArray())
            (projected.ToArray())
            (Array.map fst limits)
            (Array.map snd limits)
        |> meetsKkt tolerance limits problem

    let within (limit: FsCheck.Gen<float * float>) =
        problems spread
        |> Gen.bind (fun problem -> Gen.zip (Gen.constant problem) (Gen.arrayOfLength problem.Design.ColumnCount limit))

    let twoSided =
        Gen.zip (Gen.elements [ 0.0; -0.1; -2.0 ]) (Gen.elements [ 0.0; 0.3; 2.0; infinity ])

    [ lawOver 300 $"NNLS meets the KKT conditions on {name} columns" (within (Gen.constant (0.0, infinity))) holds
      lawOver 300 $"two-sided bounds meet the KKT conditions on {name} columns" (within twoSided) holds ]

let private fitLaws (solver: Solver) =
    let holds (tolerance: float) (scene: Scenes.Scene) =
        Scenes.fast
            { TemplateFit.defaults with
                Solver = solver }
            scene
        |> TemplateFit.parameters
        |> meetsKkt tolerance (Scenes.bounds solver scene) (Scenes.dense scene)

    [ lawOver 30 $"a fit by {solver} meets the KKT conditions" Scenes.scene (holds 1e-10)
      lawOver
          30
          $"a fit by {solver} meets them with collinear continua"
          (Scenes.sceneOf Scenes.collinearTemplates)
          (holds 1e-7) ]

let tests =
    testList
        "solvers"
        [ yield!
              List.collect
                  activeSetLaws
                  [ "independent", 10.0, 1e-10
                    "close", 1e-3, 1e-10
                    "all but equal", 1e-7, 1e-7
                    "equal", 0.0, 1e-10 ]
          yield! List.collect fitLaws [ Solver.Nnls; Solver.Bounded; Solver.Lstsq ]

          testCase "the random fits put backgrounds and lines on every bound" (fun () ->
              let scenes = Gen.sampleWithSeed (FsCheck.Rnd 161UL) 1 40 Scenes.scene

              let reached (solver: Solver) (bound: float) =
                  scenes
                  |> Array.exists (fun scene ->
                      TemplateFit.parameters (
                          Scenes.fast
                              { TemplateFit.defaults with
                                  Solver = solver }
                              scene
                      )
                      |> Array.exists (fun value -> abs (value / bound - 1.0) < 1e-14))

              Expect.isTrue (reached Solver.Nnls -0.04) "-0.04"
              Expect.all [ -0.05; 0.05; -1e-16; 1e-13 ] (reached Solver.Bounded) "each bound") ]

module internal Properties.PosteriorLaws

open Expecto
open FsCheck.FSharp
open MathNet.Numerics.Distributions
open Grizli.Functional.Core

let private grids =
    gen {
        let! count, low, width =
            Gen.zip3
                (Gen.oneof [ Gen.choose (2, 5); Gen.choose (6, 300) ])
                (between 0.0 3.0)
                (Gen.elements [ 0.001; 0.1; 2.0 ])

        return! Samples.ascending count low (low + width)
    }

/// From all but level to so deep that one point holds all the probability, with a prior or without.
let private posteriors =
    gen {
        let! grid, depth, hasPrior = Gen.zip3 grids (Gen.elements [ 1e-9; 3.0; 100.0; 1e7 ]) either
        let! chi2 = Gen.arrayOfLength grid.Length (between 1000.0 (1000.0 + depth))
        let! density = Gen.arrayOfLength 4 (between 0.01 1.0)

        let prior =
            if hasPrior then
                Some(Prior.create [| 0.0; 1.0; 2.0; 4.0 |] density)
            else
                None

        return grid, Posterior.create 1000 prior grid chi2
    }

let private shares = [| 0.025; 0.16; 0.5; 0.84; 0.975 |]

let private isOrderedWithin (grid: float[]) (values: float[]) =
    Array.concat [ [| grid[0] - 1e-12 |]; values; [| Array.last grid + 1e-12 |] ]
    |> Array.pairwise
    |> Array.iter (fun (lower, higher) -> atMost higher lower)

let tests =
    testList
        "posterior"
        [ law "is positive and normalised" posteriors (fun (grid, posterior) ->
              Expect.all posterior.Pdf (fun p -> p > 0.0) "positive"

              Array.pairwise (Array.zip grid posterior.Pdf)
              |> Array.sumBy (fun ((z0, p0), (z1, p1)) -> 0.5 * (p0 + p1) * (z1 - z0))
              |> near 1e-12 1.0)

          law "has its percentiles in order, and its estimates on the grid" posteriors (fun (grid, posterior) ->
              isOrderedWithin grid posterior.Percentiles
              isOrderedWithin grid [| posterior.Peak |]
              isOrderedWithin grid [| posterior.LeastRisky |])

          law
              "is uniform if χ² is flat"
              (Gen.zip3 grids (Gen.elements [ 0.0; 1e-30; 950.0 ]) (Gen.elements [ 0; 1000 ]))
              (fun (grid, level, dof) ->
                  let posterior = Posterior.create dof None grid (Array.create grid.Length level)
                  let width = Array.last grid - grid[0]
                  posterior.Pdf |> Array.iter (near (1e-9 / width) (1.0 / width))

                  Array.iter2
                      (fun share -> near (0.011 * width) (grid[0] + share * width))
                      shares
                      posterior.Percentiles

                  isOrderedWithin grid [| posterior.Peak |]

                  Expect.all
                      (Array.append posterior.Risk [| posterior.LeastRisk |])
                      (fun risk -> risk >= 0.0 && risk < 1.0)
                      "risk")

          lawOver
              30
              "is a Gaussian, widened by the reduced χ², if χ² is a parabola"
              (Gen.zip3 (between 0.8 1.2) (between 0.004 0.02) (between 0.5 3.0))
              (fun (z, sigma, reduced) ->
                  let grid = Curves.logGrid 0.5 1.5 0.0004

                  let posterior =
                      grid
                      |> Array.map (fun x -> 1000.0 * reduced + pown ((x - z) / sigma) 2)
                      |> Posterior.create 1000 None grid

                  near 1e-5 z posterior.Peak

                  Array.iter2
                      (fun share -> near 3e-5 (Normal.InvCDF(z, sigma * sqrt reduced, share)))
                      shares
                      posterior.Percentiles) ]

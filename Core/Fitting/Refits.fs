namespace Grizli.Functional.Core

open System.Collections.Generic

/// Replaces the points of a quick scan that matter by exact ones, in place. No redshift is fitted exactly twice.
/// `referenceZ` is that of `ScanPoint.fitters`.
[<Sealed>]
type internal Refits
    (work: Work, rules: FitRules, set: TemplateSet, observations: Observation[], quick: QuickScan, referenceZ: float) =
    /// Redshifts within this much of the least χ² are fitted carefully, if there are outliers.
    [<Literal>]
    static let Careful = 30.0

    let exact = ScanPoint.fitters rules set observations referenceZ

    /// The quick χ² of each redshift that has been fitted exactly since.
    let replaced = Dictionary<float, float>()

    let careful = HashSet<float>()

    let refit (start: unit -> float -> ScanPoint) (points: ScanPoint[]) (indices: int[]) =
        indices
        |> Array.map (fun i -> points[i].Redshift)
        |> Work.mapWith { work with Progress = None } start
        |> Array.iter2 (Array.set points) indices

    /// Fits some points exactly. Returns whether any of them was not exact yet.
    member _.Exactly(points: ScanPoint[], indices: int[]) : bool =
        let fresh =
            indices
            |> Array.filter (fun i -> replaced.TryAdd(points[i].Redshift, points[i].Chi2))

        refit exact points fresh
        fresh.Length > 0

    /// Fits the likely redshifts among some ascending points again.
    member this.Settle(points: ScanPoint[], prior: Prior option) : unit =
        let grid, first = points |> Array.map _.Redshift, points |> Array.map _.Chi2
        let scale = Posterior.scale (Observation.degreesOfFreedom observations) first
        let limit = Array.min first + Careful * scale

        if QuickScan.hasFarOutliers quick then
            Array.init grid.Length id
            |> Array.filter (fun i -> first[i] < limit && not (replaced.ContainsKey grid[i]) && careful.Add grid[i])
            |> refit (QuickScan.fitters rules (set, observations) (true, exact) quick) points

        let exactChi2s (indices: int[]) =
            this.Exactly(points, indices) |> ignore
            indices |> Array.map (fun i -> points[i].Chi2)

        // The quick values of the points that are exact already still tell how large the errors are.
        points
        |> Array.map (fun point -> replaced.GetValueOrDefault(point.Redshift, point.Chi2))
        |> LikelyRedshifts.settle
            exactChi2s
            (Posterior.logDensity scale prior grid, 0.5 / scale)
            (grid |> Array.map (fun z -> log (1.0 + z)))
        |> ignore

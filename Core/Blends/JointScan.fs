namespace Grizli.Functional.Core

open System.Collections.Generic

/// χ² against the redshift of one part of a blend, with the other parts at their best redshifts.
[<NoComparison; ReferenceEquality>]
type internal PartScan =
    {
        PartRedshift: float
        /// The 16th and 84th percentiles of p(z).
        PartInterval: struct (float * float)
        ScanGrid: float[]
        ScanChi2: float[]
        ScanWarnings: Warning[]
    }

/// Finds a redshift for each part of a blend. One part is scanned at a time, and at each of its redshifts the
/// coefficients of all parts are fitted again. The parts take turns until none moves. That descent starts from each
/// deep minimum of each part, since a part can take its neighbour's lines for its own.
module internal JointScan =
    /// The minima of each part from which a descent starts.
    [<Literal>]
    let private Starts = 3

    [<Literal>]
    let private MostTurns = 4

    [<Literal>]
    let private MostParts = 6

    /// λ / Δλ of the knots of a continuum that has no redshift.
    [<Literal>]
    let private SmoothResolution = 10.0

    /// Splines over the wavelengths of a part's beams.
    let smoothContinua (part: BlendPart) : Template[] =
        let edges = part.PartData.Observations |> Array.collect _.Response.Edges
        Bases.splinesOfResolution (max 10.0 (Array.min edges - 1.0)) (Array.max edges + 2.0) SmoothResolution

    let private minima (count: int) (chi2: float[]) : int[] =
        Curves.peaks -infinity 3 (Array.map (~-) chi2) |> Array.truncate count

    let private curve
        (work: Work)
        (rules: ScanRules)
        (blend: Blend)
        (others: PartBasis[])
        (part: BlendPart, set: TemplateSet)
        : float[] * float[] =
        let start () =
            let add =
                JointEquations.create rules.Fit.FitBackground blend others
                |> JointEquations.adder part set

            let minimise =
                Solve.jointMinimiser rules.Fit.Solver (Array.append (Array.map _.BasisSet others) [| set |])

            fun (z: float) ->
                let equations = add z
                JointEquations.chi2 (TemplateFit.huberLimit rules.Fit) equations (minimise equations.Joint)

        let coarse, zoom = Scan.firstGrid rules
        let first = Work.mapWith work start coarse

        let fine =
            minima
                (if not zoom then 0
                 elif rules.Thorough then 16
                 else 4)
                first
            |> Array.collect (Scan.fineGrid rules coarse)
            |> Array.sort

        Curves.merge (coarse, first) (fine, Work.mapWith work start fine)

    /// `curves` are all the scans of the part in which the others had redshifts too.
    let private warningsOf
        (freedom: int)
        (grid: float[], chi2: float[])
        (curves: (float[] * float[]) list)
        : Warning[] =
        let best = Curves.indexOfMin chi2
        let decisive = RedshiftWarnings.Decisive * max 1.0 (Posterior.scale freedom chi2)

        let rivals =
            [ for redshifts, values in curves do
                  for i in Array.append (minima 8 values) [| 0; values.Length - 1 |] do
                      if abs (log ((1.0 + redshifts[i]) / (1.0 + grid[best]))) > Candidates.Separation then
                          values[i] - chi2[best], redshifts[i] ]

        [| if grid.Length > 1 && (best = 0 || best = grid.Length - 1) then
               Warning.gridEdge $"the best redshift is at an end of the range {grid[0]:F3} to {Array.last grid:F3}"

           match List.tryHead (List.sort rivals) with
           | Some(excess, z) when excess < decisive ->
               Warning.rivalRedshift $"z = {z:F4} fits about as well: Δχ² = {excess:F1}"
           | _ -> () |]

    /// `sets` has the templates of each part.
    let run (work: Work) (rules: ScanRules) (blend: Blend) (sets: TemplateSet[]) : PartScan[] =
        let parts = blend.Parts

        if parts.Length > MostParts then
            Check.fail $"at most {MostParts} sources can have redshifts of their own in one fit, not {parts.Length}"

        let smooth = parts |> Array.map (smoothContinua >> TemplateSet.create None)

        let known =
            Dictionary<int * float option list, float[] * float[]>(HashIdentity.Structural)

        let indices = [ 0 .. parts.Length - 1 ]

        // A part that has no redshift yet is a smooth continuum.
        let scanOf (redshifts: float option list) (k: int) =
            let key = k, List.updateAt k None redshifts

            if not (known.ContainsKey key) then
                let others =
                    [| for j, z in List.indexed redshifts do
                           if j <> k then
                               { BasisPart = parts[j]
                                 BasisSet = if z.IsSome then sets[j] else smooth[j]
                                 BasisZ = defaultArg z 0.0 } |]

                known[key] <- curve work rules blend others (parts[k], sets[k])

            known[key]

        let improve (redshifts: float option list) (k: int) =
            let grid, chi2 = scanOf redshifts k
            List.updateAt k (Some grid[Curves.indexOfMin chi2]) redshifts

        let rec descend (turns: int) (order: int list) (redshifts: float option list) =
            let next = List.fold improve redshifts order

            if next = redshifts || turns = 1 then
                next
            else
                descend (turns - 1) order next

        let endingWith (k: int) = List.filter ((<>) k) indices @ [ k ]
        let costOf (redshifts: float option list) = Array.min (snd (scanOf redshifts 0))
        let unknown = List.replicate parts.Length None

        let found =
            [ for k in indices do
                  let grid, chi2 = scanOf unknown k

                  for i in Array.append [| Curves.indexOfMin chi2 |] (minima Starts chi2) |> Array.distinct do
                      descend MostTurns (endingWith k) (List.updateAt k (Some grid[i]) unknown) ]
            |> List.minBy costOf

        // Two parts may have each other's redshifts, from which no move of one alone leads away.
        let best =
            [ found
              for j in indices do
                  for k in j + 1 .. parts.Length - 1 do
                      found
                      |> List.updateAt j found[k]
                      |> List.updateAt k found[j]
                      |> descend MostTurns indices ]
            |> List.minBy costOf

        let scanned = indices |> List.map (scanOf best)

        [| for k, (grid, chi2) in List.indexed scanned do
               let complete =
                   [ for KeyValue((own, others), values) in known do
                         if own = k && List.length (List.choose id others) = parts.Length - 1 then
                             values ]

               let posterior = Posterior.create blend.BlendFreedom None grid chi2

               { PartRedshift = posterior.Peak
                 PartInterval = struct (posterior.Percentiles[1], posterior.Percentiles[3])
                 ScanGrid = grid
                 ScanChi2 = chi2
                 ScanWarnings = warningsOf blend.BlendFreedom (grid, chi2) complete } |]

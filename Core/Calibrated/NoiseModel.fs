/// Puts the measured noise into the likelihood: a factor on the variances of each grism, and ripples as nuisance
/// parameters.
module internal Grizli.Functional.Core.NoiseModel

open System

/// The shapes of a linear spline: a triangle for each knot, with knots `step` apart in `places`. `heights` multiplies
/// them cell by cell.
let triangles (step: float) (places: float[]) (heights: float[]) : float[][] =
    let first = Array.min places

    Array.init (int (ceil ((Array.max places - first) / step)) + 1) (fun knot ->
        let shape = Array.zeroCreate places.Length

        for cell in 0 .. places.Length - 1 do
            let distance = abs (places[cell] - first - float knot * step)

            if distance < step then
                shape[cell] <- heights[cell] * (1.0 - distance / step)

        shape)

/// Multiplies the variances of each group by a factor.
let private scale (factors: float[]) (marginal: Marginal) : Marginal =
    let ofCells =
        (marginal.Groups, factors)
        ||> Array.map2 (fun group factor -> Array.create group.Cells factor)
        |> Array.concat

    let roots = Array.map sqrt ofCells

    { Groups = Array.map2 BeamGroup.inflate factors marginal.Groups
      Linear = Array.map2 (/) marginal.Linear ofCells
      LowRank =
        marginal.LowRank
        |> Array.map (fun update -> Array.init update.Length (fun cell -> update[cell] / roots[cell])) }

/// The error of one column's f_λ in each cell of a group, and zero in the cells of other groups. Where the grism is
/// nearly blind, it is held at ten times the least.
let columnErrors (groups: BeamGroup[]) (group: BeamGroup) : float[] =
    let all = BeamGroup.multiply groups (Array.create (BeamGroup.cells groups) 1.0)
    let least = 0.01 * Array.max (Array.sub all group.Start group.Cells)

    all
    |> Array.mapi (fun cell weight ->
        if cell >= group.Start && cell < group.Start + group.Cells && least > 0.0 then
            1.0 / sqrt (max least weight)
        else
            0.0)

/// A linear spline whose knots are L cells apart and have unit variance has about this many times L as its variance on
/// the scale L.
[<Literal>]
let private SplineVariance = 0.4

/// The most knots of one scale of ripples. A longer spectrum, such as NIRCam's, gets none on that scale, since each knot
/// slows the scan.
[<Literal>]
let private MostKnots = 48

let private ripples (groups: BeamGroup[]) (group: BeamGroup) (noise: SkyNoise) : float[][] =
    let errors = columnErrors groups group

    let places =
        Array.init errors.Length (fun cell -> float (Math.Clamp(cell - group.Start, 0, group.Cells - 1)))

    [| for length, variance in noise.Ripples do
           if group.Cells <= MostKnots * length then
               let size = sqrt (variance / (SplineVariance * float length))
               yield! triangles (float length) places (Array.map ((*) size) errors) |]

/// `noises` has an entry for each group of the marginal.
let apply (noises: SkyNoise[]) (marginal: Marginal) : Marginal =
    scale (noises |> Array.map _.LineVariance) marginal
    |> Marginal.withSpectra (Array.concat (Array.map2 (ripples marginal.Groups) marginal.Groups noises))

namespace Grizli.Functional.Core

open System

/// What a forced source shows at one wavelength.
[<RequireQualifiedAccess>]
type internal ForcedPoint =
    {
        Wave: float
        /// The flux of an unresolved line, above the continuum around it, in erg/s/cm².
        Line: FluxReading
        /// That continuum, in f_λ.
        Continuum: FluxReading
        /// The line's error over the one that it would have if the other sources' spectra were known.
        Blending: float
    }

/// Measures a forced source from the normal equations of its spectrum, which is linear between knots.
module internal ForcedLimits =
    /// The continuum under a line is level for this many knots on each side.
    [<Literal>]
    let private ContinuumReach = 15

    /// A line that is seen takes this many knots on each side out of the band's continuum.
    [<Literal>]
    let private LineReach = 3

    /// The wavelengths at which a line's error is over this many times its least are not reported.
    [<Literal>]
    let private MostError = 10.0

    let private reading (projection: float) (precision: float) : FluxReading =
        if precision > 0.0 then
            { Value = projection / precision
              Precision = precision }
        else
            { Value = 0.0; Precision = 0.0 }

    /// A line at each inner knot, fitted together with a level continuum around it.
    let points (knots: float[]) (fit: ReducedFit) : ForcedPoint[] =
        [| for j in 1 .. knots.Length - 2 do
               let near =
                   [| max 1 (j - ContinuumReach) .. min (knots.Length - 2) (j + ContinuumReach) |]

               let sumNear (values: float[]) = near |> Array.sumBy (Array.get values)

               let solve (g: float[][]) =
                   let line, both, level =
                       g[j][j], sumNear g[j], near |> Array.sumBy (fun i -> sumNear g[i])

                   let ofLine, ofLevel = fit.Projections[j], sumNear fit.Projections

                   reading (ofLine - both * ofLevel / level) (line - both * both / level),
                   reading (ofLevel - both * ofLine / line) (level - both * both / line)

               let (peak, continuum), (held, _) = solve fit.Marginal, solve fit.Conditional
               let area = 0.5 * (knots[j + 1] - knots[j - 1])

               { Wave = knots[j]
                 Line =
                   { Value = peak.Value * area
                     Precision = peak.Precision / area / area }
                 Continuum = continuum
                 Blending =
                   if peak.Precision > 0.0 then
                       sqrt (max 1.0 (held.Precision / peak.Precision))
                   else
                       1.0 } |]

    /// The points at which the data tell something.
    let measured (all: ForcedPoint[]) : ForcedPoint[] =
        let best = all |> Array.fold (fun most point -> max most point.Line.Precision) 0.0

        all
        |> Array.filter (fun point -> point.Line.Precision * MostError * MostError > best)

    /// The band's pivot wavelength and the mean f_λ, both by the weight of the data. The knots within `LineReach` of
    /// the knots `lines` are left free, and so take no part.
    let continuum (knots: float[]) (lines: int[]) (fit: ReducedFit) : float * FluxReading =
        let masked =
            [| 0 .. knots.Length - 1 |]
            |> Array.filter (fun j -> lines |> Array.exists (fun line -> abs (line - j) <= LineReach))

        let free = if 2 * masked.Length < knots.Length then masked else [||]

        let shapes =
            [| Array.create knots.Length 1.0
               for j in free do
                   Array.init knots.Length (fun k -> if k = j then 1.0 else 0.0) |]

        let weighted =
            shapes |> Array.map (fun shape -> Array.map (Kernels.dot shape) fit.Marginal)

        let normal =
            shapes |> Array.map (fun shape -> Array.map (Kernels.dot shape) weighted)

        // The first row of the normal matrix's inverse gives the mean of anything.
        let row =
            SparseFit.solver (fun _ -> 0.0) normal (Array.init shapes.Length (fun k -> if k = 0 then 1.0 else 0.0))

        let inverseSquares = knots |> Array.map (fun wave -> pown wave -2)
        let ofSquares = Kernels.dot row (Array.map (Kernels.dot inverseSquares) weighted)
        let mean = Kernels.dot row (Array.map (Kernels.dot fit.Projections) shapes)

        1.0 / sqrt (Math.Clamp(ofSquares, Array.last inverseSquares, inverseSquares[0])),
        reading (mean / row[0]) (1.0 / row[0])

    /// An upper limit: the measurement, or zero if that is negative, plus so many times its error.
    let upper (sigmas: float) (flux: FluxReading) : float =
        Math.Max(0.0, flux.Value) + sigmas * flux.Error

    /// The median of the upper limits on a line.
    let usualUpper (sigmas: float) (all: ForcedPoint[]) : float =
        MathNet.Numerics.Statistics.Statistics.Median(all |> Array.map (fun point -> upper sigmas point.Line))

    /// The points at which a line peaks above so many σ.
    let lines (sigmas: float) (all: ForcedPoint[]) : ForcedPoint[] =
        all
        |> Array.map _.Line.SignalToNoise
        |> Curves.peaks sigmas 3
        |> Array.map (Array.get all)

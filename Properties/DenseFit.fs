/// The fit at one redshift in the plainest way: every template is dispersed into every beam, and all pixels are solved.
module internal Properties.DenseFit

open MathNet.Numerics.LinearAlgebra
open Grizli.Functional.Core

/// A row for each datum; a column for each beam's background, then for each template. All are times √weight / σ.
[<NoComparison>]
type Problem =
    { Design: Matrix<float>
      Data: Vector<float>
      Dof: int }

let private observed (z: float) (template: Template) =
    let stretch = if template.Name.StartsWith "poly " then 1.0 else 1.0 + z

    { WavelengthValue = template.Spectrum.WavelengthValue |> Array.map ((*) stretch)
      FluxValue = template.Spectrum.FluxValue |> Array.map (fun value -> value / stretch) }

/// For each fitted pixel: the templates' models and the datum, √weight / σ, and the weight.
let private beamRows (rules: MaskRules) (scale: float[]) (spectra: Spectrum[]) (beam: Beam) =
    let cells, labels = Dense.fitted rules beam, Dense.columnWavelengths beam.Disperser
    let waves = cells |> Array.map (fun cell -> labels[cell % labels.Length])

    let models =
        [| for spectrum in spectra ->
               let misses = spectrum.First > Array.max waves || spectrum.Last < Array.min waves
               Dense.model beam.Disperser (if misses then Dense.constant 0.0 else spectrum) |]

    [| for cell in cells ->
           let contam = float beam.Contamination.Cells[cell]
           let datum = float beam.Science.Cells[cell] - contam

           let sigma =
               sqrt (float beam.Error.Cells[cell] ** 2.0 + (rules.SystematicError * datum) ** 2.0)

           let weight = exp (-rules.ContaminationFactor * abs contam / sigma)
           let x = (labels[cell % labels.Length] - 1e4) / 1000.0

           let gain =
               scale
               |> Array.mapi (fun i term -> term * pown x i / pown 10.0 (i + 1))
               |> Array.sum

           [| for model in models -> gain * model[cell] |], datum, sqrt weight / sigma, weight |]

/// The mean f_λ, weighted by the photons that a filter counts in each of 256 equal bins.
let throughFilter (throughput: Spectrum) (spectrum: Spectrum) =
    let photons =
        { throughput with
            FluxValue = Array.map2 (*) throughput.WavelengthValue throughput.FluxValue }

    let edge (k: int) =
        (photons.First * float (256 - k) + photons.Last * float k) / 256.0

    let bins = Array.init 257 edge |> Array.pairwise
    let counts = Array.map (Dense.integral photons) bins
    dot counts (Array.map (Dense.mean spectrum) bins) / Array.sum counts

let problem (rules: MaskRules) (templates: Template[]) (z: float) (target: Target) =
    let spectra = Array.map (observed z) templates

    let sky (own: int) =
        Array.init target.BeamsValue.Length (fun b -> if b = own then 1.0 else 0.0)

    let rows =
        [| for b, beam in Array.indexed target.BeamsValue do
               for models, datum, root, weight in
                   beamRows rules (defaultArg target.SpectrumScale [| 10.0 |]) spectra beam do
                   Array.append (sky b) models |> Array.map ((*) root), datum * root, weight
           for point in target.Photometry do
               let models = Array.map (throughFilter point.Throughput) spectra
               Array.append (sky -1) models |> Array.map (fun m -> m / point.Error), point.Flux / point.Error, 1.0 |]

    let design, data, weights = Array.unzip3 rows

    { Design = CreateMatrix.DenseOfRowArrays design
      Data = CreateVector.DenseOfArray data
      Dof = int (Array.sum weights) }

/// The least and the most of each parameter.
let bounds (solver: Solver) (beams: int) (templates: Template[]) =
    let sky, line, other =
        match solver with
        | Solver.Nnls -> (-0.04, infinity), (0.0, infinity), (0.0, infinity)
        | Solver.Bounded -> (-0.05, 0.05), (-1e-16, 1e-13), (0.0, infinity)
        | _ -> (-infinity, infinity), (-infinity, infinity), (-infinity, infinity)

    [| yield! Array.create beams sky
       for template in templates -> if template.Name.StartsWith "line " then line else other |]

let norms (problem: Problem) =
    problem.Design.ColumnNorms(2.0).ToArray()

/// Puts one parameter after another at its best, until none moves. That is slow, but cannot choose a wrong active set.
let solve (limits: (float * float)[]) (problem: Problem) =
    let normal = (problem.Design.TransposeThisAndMultiply problem.Design).ToArray()
    let projected = (problem.Design.TransposeThisAndMultiply problem.Data).ToArray()
    let x, still = Array.zeroCreate limits.Length, 1e-14 * problem.Data.L2Norm()
    let mutable moved = infinity

    while moved > still do
        moved <- 0.0

        for i in 0 .. x.Length - 1 do
            if normal[i, i] > 0.0 then
                let mutable gradient = projected[i]

                for j in 0 .. x.Length - 1 do
                    gradient <- gradient - normal[i, j] * x[j]

                let next =
                    System.Math.Clamp(x[i] + gradient / normal[i, i], fst limits[i], snd limits[i])

                moved <- max moved (abs (next - x[i]) * sqrt normal[i, i])
                x[i] <- next

    x

let residuals (x: float[]) (problem: Problem) =
    (problem.Data - problem.Design * CreateVector.DenseOfArray x).ToArray()

let huber (delta: float) (residuals: float[]) =
    residuals
    |> Array.sumBy (fun r ->
        if abs r <= delta then
            r * r
        else
            2.0 * delta * abs r - delta * delta)

/// The inverse normal matrix over the chosen parameters that reach the data, and zero for the others.
let covariance (isChosen: int -> bool) (problem: Problem) =
    let norm = norms problem

    let kept =
        Array.init norm.Length id |> Array.filter (fun i -> isChosen i && norm[i] > 0.0)

    let scaled =
        CreateMatrix.DenseOfColumnVectors [| for i in kept -> problem.Design.Column i / norm[i] |]

    let inverse = (scaled.TransposeThisAndMultiply scaled).Inverse()
    let whole = Array2D.zeroCreate norm.Length norm.Length

    for a, i in Array.indexed kept do
        for b, j in Array.indexed kept do
            whole[i, j] <- inverse[a, b] / norm[i] / norm[j]

    whole

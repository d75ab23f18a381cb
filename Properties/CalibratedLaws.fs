/// Each step of the calibrated method, against the same integral done with dense matrices.
module internal Properties.CalibratedLaws

open System
open Expecto
open FsCheck.FSharp
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra
open Grizli.Functional.Core

let private noise (random: Random) (count: int) =
    Array.init count (fun _ -> Simulation.normal random)

/// A Gram matrix that need not have full rank, and the products of its columns with some data.
let private likelihood (random: Random) (size: int) (scale: float) =
    let rows = 1 + random.Next(2 * size)

    let design =
        Matrix<float>.Build.Dense(rows, size, noise random (rows * size)) * scale

    design.TransposeThisAndMultiply design,
    design.TransposeThisAndMultiply(Vector<float>.Build.Dense(noise random rows) * 3.0)

/// ln ∫ exp(t·y − ½ yᵀ S y) N(y; means, sigmas²) dy, and the posterior's mean and covariance.
let private gaussian (s: Matrix<float>) (t: Vector<float>) (means: float[]) (sigmas: float[]) =
    let mean, sigma =
        Vector<float>.Build.Dense means, Matrix<float>.Build.DenseOfDiagonalArray sigmas

    let inner, gradient =
        sigma * s * sigma + Matrix<float>.Build.DenseIdentity t.Count, t - s * mean

    let covariance = sigma * inner.Inverse() * sigma

    t * mean - 0.5 * (mean * (s * mean))
    + 0.5 * (gradient * (covariance * gradient))
    - 0.5 * log (inner.Determinant()),
    mean + covariance * gradient,
    covariance

let private amplitudesAreIntegrated (seed: int) =
    let random = Random seed

    let (s, t), units =
        likelihood random 16 1.0, Array.init 16 (fun _ -> 0.1 + random.NextDouble())

    let sigmas = Array.init 16 (fun _ -> 0.5 + 2.0 * random.NextDouble())
    let amplitudes = Amplitudes(s.ToRowMajorArray(), t.ToArray(), units)

    let total =
        Array.init 16 id
        |> Array.sortBy (fun _ -> random.Next())
        |> Array.sumBy (fun i -> amplitudes.Integrate(i, sigmas[i]))

    let expected, mean, covariance =
        gaussian s t (Array.zeroCreate 16) (Array.map2 (*) units sigmas)

    near 1e-8 expected total
    nearAll 1e-9 (mean.ToArray()) amplitudes.Means
    nearAll 1e-9 (covariance.ToRowMajorArray()) (Array.init 256 (fun k -> amplitudes.Covariance(k / 16, k % 16)))

let private linesAreIntegrated (seed: int, scale: float) =
    let random = Random seed

    let seen =
        Array.init LinePrior.groupCount id
        |> Array.filter (fun i -> i = seed % 12 || random.Next 3 = 0)

    let s, t = likelihood random seen.Length scale
    let expected = LinePrior.ofImpliedWidth (500.0 * random.NextDouble())

    let term (weight: float, means: float[], sigmas: float[]) =
        let value, _, _ =
            gaussian s t (Array.map (Array.get means) seen) (Array.map (Array.get sigmas) seen)

        weight * exp value

    near
        1e-6
        (log (Array.sumBy term (LinePrior.components expected)))
        (LinePrior.evaluator () expected seen (s.ToRowMajorArray()) (t.ToArray()))

/// No prior can make more of the lines than their best fit does.
let private fillingInventsNoLines (seed: int) =
    let random, seen = Random seed, Array.init LinePrior.groupCount id
    let s, t = likelihood random seen.Length 0.3
    let deep, matrix = t * 20.0, s.ToRowMajorArray()

    LinePrior.withoutDips matrix (deep.ToArray())
    |> LinePrior.evaluator () LinePrior.usual seen matrix
    |> atMost (0.5 * (deep * (s.PseudoInverse() * deep)) + 0.003)

let private resamplingKeepsALine (offset: float, ratio: float, centre: float) =
    let cells, bins =
        Array.init 61 float, Array.init 41 (fun k -> 8.0 + offset + ratio * float k)

    let line = Lines.gaussian centre 1.5

    let resampled =
        Resampling.toBins (Resampling.create cells bins) 0 (Spectrum.means cells line)

    let moment (power: int) =
        Array.mapi (fun k mean -> ratio * mean * pown (bins[k] + 0.5 * ratio - centre) power)
        >> Array.sum

    for power, tolerance in [ 0, 1e-9; 1, 3e-3; 2, 0.02 ] do
        near tolerance (moment power (Spectrum.means bins line)) (moment power resampled)

/// The scene without its neighbours, so that the backgrounds are its only nuisances.
let private alone (scene: Scenes.Scene) =
    scene.Target
    |> Target.mapBeams (fun beam ->
        { beam with
            ContaminationValue = Grid.map (fun _ -> 0.0f) beam.Contamination })
    |> Dataset.create Work.serial scene.Rules

let private marginalOf (data: Dataset) =
    Marginal.ofData true (data, BeamGroup.ofData data)

let private logLikelihood (marginal: Marginal) (spectrum: float[]) =
    dot marginal.Linear spectrum
    - 0.5 * dot spectrum (Marginal.multiply marginal spectrum)

let private groupsHoldTheBeams (scene: Scenes.Scene, seed: int) =
    let data = alone scene
    let marginal = marginalOf data

    let spectrum =
        noise (Random seed) marginal.Linear.Length
        |> Array.map (fun value -> 1e-19 * (3.0 + value))

    let chi2 (factor: float) =
        [| for group in marginal.Groups do
               for map, index in Array.zip group.Maps group.BeamIndices do
                   let observation = data.Observations[index]

                   let model =
                       Observation.predict (Resampling.toBins map group.Start spectrum) observation

                   let weights =
                       observation.Data.Fitted
                       |> Array.map (fun entry -> pown observation.Data.RootWeight[entry] 2)

                   let left =
                       Array.map2
                           (fun entry value -> observation.Data.Values[entry] - factor * value)
                           observation.Data.Fitted
                           model

                   dot weights (Array.map2 (*) left left)
                   - pown (dot weights left) 2 / Array.sum weights |]
        |> Array.sum

    near (1e-9 * chi2 0.0) (0.5 * (chi2 0.0 - chi2 1.0)) (logLikelihood marginal spectrum)

/// For a Gaussian, integrating over nuisances and maximising over them differ by a constant.
let private spectraAreIntegrated (scene: Scenes.Scene, seed: int) =
    let before, random =
        marginalOf (Dataset.create Work.serial scene.Rules scene.Target), Random seed

    let any () =
        noise random before.Linear.Length |> Array.map ((*) 1e-19)

    let shapes, spectrum = Array.init 3 (fun _ -> any ()), any ()

    let s =
        Matrix<float>.Build.Dense(3, 3, fun i j -> dot shapes[i] (Marginal.multiply before shapes[j]))

    let integral (f: float[]) =
        let gradient = Array.map2 (-) before.Linear (Marginal.multiply before f)

        let value, _, _ =
            gaussian
                s
                (Vector<float>.Build.Dense(Array.map (dot gradient) shapes))
                (Array.zeroCreate 3)
                (Array.create 3 1.0)

        logLikelihood before f + value

    let expected = integral spectrum - integral (Array.zeroCreate spectrum.Length)
    near (1e-7 * (1.0 + abs expected)) expected (logLikelihood (Marginal.withSpectra shapes before) spectrum)

/// One line under two names. Each raises the logarithm over a width like the first grid's step, so its peak is far narrower,
/// and the first grid may fall on the lesser one's top and on the other's flanks.
let private gridResolves (centre: float, height: float, excess: float) =
    let bump (at: float) (x: float) = exp (-0.5 * pown ((x - at) / 0.008) 2)

    let logOf (x: float) =
        (height + excess) * bump centre x + height * bump 0.8 x

    let first, dense = Curves.steps 0.0 1.0 0.01, Curves.steps 0.0 0.99 1e-5

    let xs, logs =
        AdaptiveGrid.refine 1e-6 (Array.map logOf) (fun _ values -> values) (first, Array.map logOf first)

    let below =
        Curves.cumulative dense (dense |> Array.map (fun x -> exp (logOf x - height)))

    atMost 250.0 (float xs.Length)

    (Posterior.ofResolved None xs (Array.map ((*) -2.0) logs)).Percentiles
    |> Array.iter2
        (fun wanted z -> near 0.005 wanted (Curves.interpolate dense below z / Array.last below))
        [| 0.025; 0.16; 0.5; 0.84; 0.975 |]

/// The evidence for some spectra is the Gaussian integral over their amplitudes.
let private evidenceIsTheIntegral (scene: Scenes.Scene, seed: int) =
    let marginal, random =
        marginalOf (Dataset.create Work.serial scene.Rules scene.Target), Random seed

    let shapes =
        Array.init 3 (fun _ -> noise random marginal.Linear.Length |> Array.map ((*) 1e-19))

    let expected, _, _ =
        gaussian
            (Matrix<float>.Build.Dense(3, 3, fun i j -> dot shapes[i] (Marginal.multiply marginal shapes[j])))
            (Vector<float>.Build.Dense(Array.map (dot marginal.Linear) shapes))
            (Array.zeroCreate 3)
            (Array.create 3 1.0)

    near (1e-7 * (1.0 + abs expected)) expected (Array.sum (Marginal.logGains marginal shapes))

/// Doubt moves probability between redshifts, and so must not favour one class.
let private doubtKeepsTheEvidence (seed: int, doubt: float) =
    let random = Random seed

    let logs, masses =
        noise random 50 |> Array.map ((*) 40.0), Array.create 50 (log 0.02)

    let evidence (values: float[]) =
        Curves.logSum (Array.map2 (+) masses values)

    near 1e-9 (evidence logs) (evidence (Verdict.robust doubt masses logs))

let private scan (threads: int) (scene: Scenes.Scene) =
    let work, rules =
        { Work.serial with Threads = threads },
        { Scan.defaults with
            Method = FitMethod.Calibrated
            Low = 0.7
            High = 1.3 }

    let set =
        TemplateSet.create None (Array.append scene.Templates (Lines.complexes Lines.DefaultFwhm))

    let data = Dataset.create work scene.Rules scene.Target
    fst (Calibrated.scan work rules (Library.builtIn, set) (SkyNoise.ofData data) data)

let tests =
    testList
        "calibrated fits"
        [ lawOver 30 "amplitudes are integrated out in any order" seeds amplitudesAreIntegrated
          lawOver
              20
              "the lines' evidence is that of each component, summed"
              (Gen.zip seeds (Gen.elements [ 0.003; 0.03; 0.3 ]))
              linesAreIntegrated
          lawOver 40 "filling the dips invents no lines" seeds fillingInventsNoLines
          testCase "the lines' prior sums to one" (fun () ->
              near 1e-9 0.0 (LinePrior.evaluator () LinePrior.usual [| 0 |] [| 0.0 |] [| 0.0 |]))
          law
              "resampling keeps a line's flux, place and width"
              (Gen.zip3 (between 0.0 1.0) (between 0.9 1.1) (between 24.0 30.0))
              resamplingKeepsALine
          lawOver 15 "the beam groups' likelihood is that of the pixels" (Gen.zip Scenes.scene seeds) groupsHoldTheBeams
          lawOver 15 "the template error is integrated out" (Gen.zip Scenes.scene seeds) spectraAreIntegrated
          lawOver 15 "the evidence for a star is an integral" (Gen.zip Scenes.scene seeds) evidenceIsTheIntegral
          law "doubt keeps the evidence" (Gen.zip seeds (between 0.0 0.9)) doubtKeepsTheEvidence
          law "the prior by magnitude sums to one" (between 15.0 28.0) (fun magnitude ->
              let grid = Curves.steps 0.0 10.0 0.002
              near 0.005 1.0 (Curves.integral grid (Array.map (MagnitudePrior.ofGalaxy (Some magnitude)) grid)))
          law
              "the grid resolves a narrow peak"
              (Gen.zip3 (between 0.1 0.4) (Gen.elements [ 3.0; 10.0; 100.0; 1000.0 ]) (between -1.0 2.0))
              gridResolves

          lawOver 10 "threads change no bit, and the order of the beams nothing" Scenes.scene (fun scene ->
              let first = scan 1 scene

              let reversed =
                  scan
                      1
                      { scene with
                          Target = Target.withBeams (Array.rev scene.Target.BeamsValue) scene.Target }

              identical first.Chi2Value (scan 3 scene).Chi2Value
              nearAll 1e-8 first.Chi2Value reversed.Chi2Value) ]

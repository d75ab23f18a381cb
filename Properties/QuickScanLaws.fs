/// A quick scan of long spectra against the scan that fits every redshift exactly.
module internal Properties.QuickScanLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

[<Literal>]
let private Redshift = 1.0

/// The ideal grism at 12 Å a pixel, with wavelengths that rise along the rows or fall.
let private longGrism (rises: bool) =
    let order = Configuration.ideal.Orders[0]

    let geometry =
        match order.Geometry with
        | Axe axe ->
            Axe
                { axe with
                    Dispersion =
                        if rises then
                            [| [| 10200.0 |]; [| 12.0 |] |]
                        else
                            [| [| 17800.0 |]; [| -12.0 |] |] }
        | other -> other

    { Configuration.ideal with
        Orders =
            [| { order with
                   Length = 580
                   Geometry = geometry } |] }

/// Three continua with some hundreds of narrow absorption lines, and the complexes of lines at 300 km/s.
let private set =
    lazy
        (let random, wave = Random 7, Curves.steps 3000.0 14000.0 1.5

         let continuum (slope: float) =
             let flux = wave |> Array.map (fun at -> (at / 7000.0) ** slope)

             for _ in 1..300 do
                 let centre, depth =
                     2 + random.Next(wave.Length - 4), 0.5 * pown (random.NextDouble()) 3

                 for i in centre - 2 .. centre + 2 do
                     flux[i] <- flux[i] * (1.0 - depth)

             Template.create $"stars {slope}" (Spectrum.create wave flux)

         TemplateSet.create None (Array.append (Array.map continuum [| -2.0; 0.0; 1.0 |]) (Lines.complexes 300.0)))

/// A galaxy in two beams, with a gap in each and one in both. It may be faint or bright, with cosmic rays, with photometry
/// that is up to 8 σ off, or median-filtered.
let private galaxy =
    gen {
        let! seed, rises, isFiltered = Gen.zip3 seeds either (Gen.elements [ false; false; true ])
        let! continuum = Gen.elements [ 0.0; 3e-19; 3e-18; 3e-17 ]
        let! line, rays = Gen.zip (Gen.elements [ 0.0; 1e-16; 1e-15; 1e-14 ]) (Gen.elements [ 0; 2 ])
        let random, templates = Random seed, set.Value.TemplatesValue

        let truth =
            [| templates[seed % 3], continuum; templates[3], line |]
            |> Array.map (fun (template, amount) -> Spectrum.scale amount (Template.observed None Redshift template))
            |> Spectrum.sum

        let beam (index: int) =
            let source =
                Simulation.gaussianSource 24 (1.0 + random.NextDouble()) 1e-19 (0.3 * float index) 0.0

            let optics = Disperser.create (longGrism rises) "A" Disperser.defaults source
            let own = Simulation.beam (seed + index) 0.02 truth optics
            let columns, gap = own.Science.Columns, random.Next 500

            for _ in 1..rays do
                let column = 60 + random.Next 450
                let cell = int (Disperser.traceRows optics).[column] * columns + column
                own.Science.Cells[cell] <- own.Science.Cells[cell] + 0.5f * random.NextSingle()

            for row in 0 .. own.Science.Rows - 1 do
                Array.fill own.Dq.Cells (row * columns + gap) 25 4
                Array.fill own.Dq.Cells (row * columns + 100 + seed % 300) 40 4

            if isFiltered then
                Beam.subtractMedian RunningMedian.defaults own
            else
                own

        let beams = Array.init 2 beam

        let point (centre: float) =
            let throughput =
                Spectrum.create [| centre - 900.0; centre; centre + 700.0 |] [| 0.0; 0.5; 0.0 |]

            let flux = DenseFit.throughFilter throughput truth
            let error = 2e-20 + 0.01 * flux

            { Filter = $"{centre:F0}"
              Throughput = throughput
              Flux = flux + 8.0 * (2.0 * random.NextDouble() - 1.0) * error
              Error = error }

        return
            Target.create "galaxy" None [||] beams
            |> Target.withPhotometry
                0.0
                (if seed % 4 = 0 then
                     Array.map point [| 9500.0; 13000.0; 19000.0 |]
                 else
                     [||])
            |> Dataset.create Work.serial Mask.defaults
    }

let private scan (method: FitMethod) (isExact: bool) (threads: int) (data: Dataset) =
    let work, own =
        { Work.serial with Threads = threads }, Dataset.fittable data set.Value

    let rules =
        { Scan.defaults with
            Method = method
            Low = 0.5
            High = 1.7
            CoarseStep = 0.001
            FineStep = 0.0001
            Thorough = true
            IsExact = isExact }

    if method = FitMethod.Grizli then
        Scan.run work rules own data.Observations
    else
        fst (Calibrated.scan work rules (Library.builtIn, own) (SkyNoise.ofData data) data)

let private equalsExact (method: FitMethod) (data: Dataset) =
    let quick, exact = scan method false 1 data, scan method true 1 data

    let below (own: Scan) =
        Curves.interpolate own.RedshiftsValue (Curves.cumulative own.RedshiftsValue own.Posterior.Pdf)

    Expect.isSome quick.Quick.Value "a long spectrum has tables"
    near 1e-4 exact.Best quick.Best
    near 0.01 (Array.min exact.Chi2Value) (Array.min quick.Chi2Value)

    // A broad p(z) has gaps, in which a percentile moves far for little probability.
    for wanted, found in Array.zip exact.Posterior.Percentiles quick.Posterior.Percentiles do
        if abs (found - wanted) > 1e-4 then
            near 0.005 (below exact wanted) (below exact found)

    // Far above its least value, χ² has only to stay far above.
    if method = FitMethod.Grizli then
        let least = Array.min exact.Chi2Value

        let errors =
            [| for z, chi2 in Array.zip exact.RedshiftsValue exact.Chi2Value do
                   match Array.BinarySearch(quick.RedshiftsValue, z) with
                   | index when index >= 0 -> (quick.Chi2Value[index] - chi2) / (0.3 + 0.3 * (chi2 - least))
                   | _ -> () |]

        atMost 1.0 -(Array.min errors)
        atMost 0.01 (errors |> Array.averageBy (fun error -> if error > 1.0 then 1.0 else 0.0))

/// The normal matrix is made from the rows of a response, and the rest of a fit from its products.
let private rowsAreTheResponse (data: Dataset, seed: int) =
    let observation, random = data.Observations[0], Random seed
    let spectrum = Array.init observation.Bins (fun _ -> Simulation.normal random)
    let weighted = Array.zeroCreate observation.Data.Values.Length

    (observation.Data.Fitted, Observation.predict spectrum observation)
    ||> Array.iter2 (fun entry model -> weighted[entry] <- model * pown observation.Data.RootWeight[entry] 2)

    match observation.Normal with
    | Band half -> nearAll 1e-11 (observation.Response.Adjoint weighted) (Banded.multiplySymmetric half spectrum)
    | Diagonal _ -> failtest "a beam's normal matrix is banded"

let tests =
    testList
        "quick scans"
        [ lawOver 12 "a normal matrix is the adjoint times the response" (Gen.zip galaxy seeds) rowsAreTheResponse

          for method, cases in [ FitMethod.Grizli, 30; FitMethod.Calibrated, 12 ] do
              lawOver cases $"by the method {method}, it gives the exact scan's p(z)" galaxy (equalsExact method)

              lawOver 3 $"by the method {method}, threads change no bit" galaxy (fun data ->
                  identical (scan method false 1 data).Chi2Value (scan method false 3 data).Chi2Value) ]

module internal Properties.ExtractionLaws

open System
open Expecto
open FsCheck.FSharp
open MathNet.Numerics.Statistics
open Grizli.Functional.Core

/// A model of a flat spectrum, and inverse variances that differ tenfold.
let private cases =
    gen {
        let! optics, seed = Gen.zip (Samples.disperser AllLight) seeds

        let random, model =
            Random seed, Disperser.model (InputSpectrum.total (Dense.constant 1e-18)) optics

        return optics, model, model |> Grid.map (fun _ -> 1e3 + 9e3 * random.NextDouble()), seed
    }

let private columnSums (image: Grid<float>) =
    Array.chunkBySize image.Columns image.Cells
    |> Array.transpose
    |> Array.map Array.sum

let private boxSum (optics: Disperser) =
    Extraction.alongTrace optics.Rows 0.0 optics

let tests =
    testList
        "extraction"
        [ law "both kinds recover a model's count rates" cases (fun (optics, model, precision, _) ->
              nearAll 1e-12 (columnSums model) (Extraction.optimal optics model precision).FluxValue
              nearAll 1e-12 (columnSums model) (boxSum optics model precision).FluxValue)

          law "lost pixels do not bias the optimal one" cases (fun (optics, model, precision, seed) ->
              let random, truth = Random(seed + 1), columnSums model
              let holed = model |> Grid.map (fun rate -> if random.Next 5 = 0 then nan else rate)
              let spectrum = Extraction.optimal optics holed precision

              let measured =
                  Array.init truth.Length id
                  |> Array.filter (fun column -> spectrum.ErrorValue[column] > 0.0)

              Expect.isGreaterThan measured.Length (truth.Length / 2) "most columns have data"
              nearAll 1e-12 (Array.map (Array.get truth) measured) (Array.map (Array.get spectrum.FluxValue) measured))

          lawOver
              10
              "the optimal one scatters about the truth by its error"
              cases
              (fun (optics, model, precision, seed) ->
                  let random, truth = Random(seed + 1), columnSums model

                  let pulls =
                      [| for _ in 1..100 do
                             let noisy =
                                 Array.map2
                                     (fun rate p -> rate + Simulation.normal random / sqrt p)
                                     model.Cells
                                     precision.Cells

                             let spectrum =
                                 Extraction.optimal optics (Grid(model.Rows, model.Columns, noisy)) precision

                             for column, sigma in Array.indexed spectrum.ErrorValue do
                                 if sigma > 0.0 then
                                     (spectrum.FluxValue[column] - truth[column]) / sigma |]

                  let fourSigma = 4.0 / sqrt (float pulls.Length)
                  near fourSigma 0.0 (Array.average pulls)
                  near (fourSigma / sqrt 2.0) 1.0 (ArrayStatistics.StandardDeviation pulls))

          law "the optimal one is no noisier than the tightest box sum" cases (fun (optics, model, precision, _) ->
              let onSource =
                  Array.map2 (fun rate p -> if rate > 0.0 then p else 0.0) model.Cells precision.Cells

              let box = boxSum optics model (Grid(model.Rows, model.Columns, onSource))

              Array.iter2
                  (fun sigma -> atMost (sigma * (1.0 + 1e-12)))
                  box.ErrorValue
                  (Extraction.optimal optics model precision).ErrorValue)

          law
              "a line reads back at its wavelength"
              (Gen.zip (between 12000.0 16000.0) (Gen.two (between -0.5 0.5)))
              (fun (wave, (x, y)) ->
                  let optics =
                      Simulation.gaussianSource 24 1.5 1.0 x y
                      |> Disperser.create Configuration.ideal "A" Disperser.defaults

                  let image =
                      Disperser.model
                          { InputSpectrum.total (Lines.gaussian wave 60.0) with
                              ApplySensitivity = false }
                          optics

                  let spectrum = Extraction.optimal optics image (Grid.map (fun _ -> 1.0) image)
                  near 1.0 wave (dot spectrum.WavelengthValue spectrum.FluxValue / Array.sum spectrum.FluxValue)) ]

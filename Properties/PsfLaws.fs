/// A PSF that changes with wavelength.
module internal Properties.PsfLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// A beam that holds all of its source's light, without a PSF and with one.
let private beams (psf: Lazy<CameraPsf>) =
    gen {
        let! grism, source = Gen.zip (Samples.grism 3.0) Samples.source
        let! spectrum = Samples.wideSpectrum

        let beamOf (configuration: Configuration) =
            Disperser.create configuration "A" Disperser.defaults source

        return beamOf grism, beamOf (Configuration.withPsf (Some psf.Value) grism), InputSpectrum.total spectrum
    }

let private wide = Window.ofSize 60 130 |> Window.move -25 -10

let tests =
    testList
        "PSF by wavelength"
        [ lawOver
              30
              "one that does not change gives the usual model"
              (beams (Samples.psf (fun _ -> 0.7)))
              (fun (plain, given, light) ->
                  identical (Disperser.model light plain).Cells (Disperser.model light given).Cells)

          lawOver 30 "it moves light, and makes none" (beams Samples.growingPsf) (fun (plain, given, light) ->
              let before, after =
                  (Disperser.modelOver wide light plain).Cells, (Disperser.modelOver wide light given).Cells

              near (1e-12 * Array.sum before) (Array.sum before) (Array.sum after)
              atMost (Array.map2 (fun a b -> abs (a - b)) before after |> Array.max) (1e-3 * Array.max before))

          lawOver
              30
              "the normal form of its operator is Dᵀ D"
              (Gen.zip (beams Samples.growingPsf) seeds)
              (fun ((_, given, _), seed) ->
                  let dispersion, dice =
                      Disperser.toOperator InputSpectrum.flat given, System.Random seed

                  let spectrum = Array.init dispersion.Bins (fun _ -> dice.NextDouble())

                  let window =
                      { given.Window with
                          Columns = Lanes.padded given.Columns }

                  let image = (DispersionOperator.image dispersion window spectrum).Cells

                  let normal =
                      DispersionOperator.normal dispersion window (Array.create image.Length 1.0)

                  let product =
                      Array.init normal.Size (fun i ->
                          [ max 0 (i - normal.HalfWidth) .. min (normal.Size - 1) (i + normal.HalfWidth) ]
                          |> List.sumBy (fun j ->
                              spectrum[j] * normal.Upper[min i j * (normal.HalfWidth + 1) + abs (i - j)]))

                  nearAll 1e-12 (DispersionOperator.adjoint dispersion window image) product
                  near (1e-12 * dot image image) (dot image image) (dot spectrum product)) ]

module internal Properties.RebinningLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// Edges for a spectrum of some tens of samples from `low` to `high`.
let private grids: (string * (float -> float -> FsCheck.Gen<float[]>)) list =
    let across (count: int) (first: float) (last: float) (low: float) (high: float) =
        gen {
            let! start, finish = Gen.two (between 0.0 0.05)

            return!
                Samples.ascending count (low + (first + start) * (high - low)) (low + (last - finish) * (high - low))
        }

    [ "finer", across 300 0.0 1.0
      "coarser", across 5 0.0 1.0
      "wider", across 60 -0.2 1.4
      "disjoint", fun low high -> Gen.oneof [ across 9 -0.3 -0.1 low high; across 9 1.1 2.0 low high ] ]

/// Every way in which a set tabulates, between 700 and 2500 Å: a family, a lone continuum, one with gaps, lines on both
/// sides of the medium's limit, and sharp steps in the observed frame.
let private templates (z: float) =
    gen {
        let! wave = Samples.ascending 40 700.0 2500.0
        let! family = several 2 10 (Samples.spectrumOn wave)
        let! lone, gapped = Gen.zip (Samples.spectrum 25 1000.0 2000.0) (Samples.spectrum 50 700.0 2400.0)

        let cut =
            { gapped with
                FluxValue = gapped.FluxValue |> Array.map (fun value -> max 0.0 (value - 1.0)) }

        return
            [| for i, curve in Array.indexed (Array.append family [| lone; cut |]) -> Template.create $"stars {i}" curve
               for name in [ "Lya"; "NV-1240"; "Gal-UV-lines" ] -> Lines.named 3000.0 name
               yield! Bases.steps "step" ([| 900.0; 1300.0; 2100.0 |] |> Array.map ((*) (1.0 + z))) |]
    }

let private setEqualsMeans (z: float, members: Template[], edges: float[]) =
    let set = TemplateSet.create (Some Samples.medium) members

    let binned, means =
        BinnedTemplates.at z edges set, Array.create (edges.Length - 1) nan

    for slot, template in Array.indexed members do
        binned.Spectrum(0, Array.init members.Length (fun i -> if i = slot then 1.0 else 0.0), means)

        (Spectrum.means edges (Template.observed (Some Samples.medium) z template), means)
        ||> Array.iter2 (near (1e-11 * set.Peaks[slot]))

let private sample = Samples.spectrum 30 8000.0 18000.0

let private lawsOn (name: string, grid: float -> float -> FsCheck.Gen<float[]>) =
    let redshifted (low: float) (high: float) =
        between low high
        |> Gen.bind (fun z -> Gen.zip3 (Gen.constant z) (templates z) (grid (700.0 * (1.0 + z)) (2500.0 * (1.0 + z))))

    [ law
          $"integrals and means are exact on a {name} grid"
          (Gen.zip sample (grid 8000.0 18000.0))
          (fun (spectrum, edges) ->
              nearAll
                  1e-12
                  (Array.pairwise edges |> Array.map (Dense.integral spectrum))
                  (Spectrum.integrals edges spectrum)

              nearAll 1e-12 (Array.pairwise edges |> Array.map (Dense.mean spectrum)) (Spectrum.means edges spectrum))
      lawOver 30 $"a set gives the same means on a {name} grid" (redshifted 0.0 3.4) setEqualsMeans
      lawOver 30 $"an absorbed set gives the same means on a {name} grid" (redshifted 3.41 9.0) setEqualsMeans ]

let private sensitivityEqualsPlain (curve: Spectrum, edges: float[]) =
    nearAll 1e-12 (Spectrum.integrals edges curve) (Sensitivity.integrals edges curve)

let tests =
    testList
        "rebinning"
        [ yield! List.collect lawsOn grids

          law
              "bins that span a spectrum conserve its flux"
              (Gen.zip
                  sample
                  (Gen.choose (2, 200)
                   |> Gen.bind (fun count -> Samples.ascending count 8000.0 18000.0)))
              (fun (spectrum, edges) ->
                  near
                      1e-8
                      (Curves.integral spectrum.WavelengthValue spectrum.FluxValue)
                      (Array.sum (Spectrum.integrals edges spectrum)))

          for name, grid in grids do
              law
                  $"a sensitivity's running integral gives the plain integrals on {name} bins"
                  (sample
                   |> Gen.bind (fun curve -> Gen.zip (Gen.constant curve) (grid curve.First curve.Last)))
                  sensitivityEqualsPlain

          lawOver 30 "a set gives the same means on its own samples" (templates 0.0) (fun members ->
              setEqualsMeans (0.0, members, members[0].Spectrum.WavelengthValue))

          law
              "the medium dims only the blue, and only above z = 3.4"
              (Gen.zip3 (between 2.0 6.0) (between 950.0 1500.0) (Samples.spectrum 200 900.0 1600.0))
              (fun (z, rest, curve) ->
                  let seen (igm: Igm option) =
                      (Template.observed igm z (Template.create "stars" curve)).FluxValue

                  let i = Curves.interval curve.WavelengthValue rest

                  Expect.equal
                      ((seen (Some Samples.medium)).[i] < (seen None).[i])
                      (z > 3.4 && curve.WavelengthValue[i] < 1215.67)
                      "dimmed") ]

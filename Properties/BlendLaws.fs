module internal Properties.BlendLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

let private equalsUsual (solver: Solver) (whole: Scenes.Scene) =
    let scene =
        { whole with
            Target = Target.withPhotometry 0.0 [||] whole.Target }

    let rules =
        { TemplateFit.defaults with
            Solver = solver }

    let usual = Scenes.fast rules scene
    let blend = Blend.create scene.Rules [| LightProfile.ofTarget scene.Target |]

    let basis =
        { BasisPart = blend.Parts[0]
          BasisSet = usual.Set
          BasisZ = scene.Z }

    let joint = JointFit.at rules blend [| basis |] [||]
    let fit = fst joint.PartFits[0]
    Expect.equal blend.BlendFreedom (Observation.degreesOfFreedom usual.Observations) "degrees of freedom"
    near (1e-8 * usual.Chi2) usual.Chi2 joint.JointChi2
    nearAll 1e-7 (TemplateFit.model usual) (TemplateFit.model fit)
    nearAll 1e-7 usual.Levels fit.Levels

    for i, error in Array.indexed usual.ErrorsValue do
        near (1e-6 * error) error fit.ErrorsValue[i]
        near (1e-6 * error + 1e-9 * abs usual.CoefficientsValue[i]) usual.CoefficientsValue[i] fit.CoefficientsValue[i]

let private grid =
    { GridSpectra.defaults with
        GridStep = Some 400.0
        GridSmoothing = 0.0 }

/// Some beams in which one to three random pictures overlap, each with a random spectrum on the grid, and no noise.
let private overlapping =
    gen {
        let! optics, count, seed = Gen.zip3 (several 2 3 Samples.usualDisperser) (Gen.choose (1, 3)) seeds

        let random, nothing =
            System.Random seed, Spectrum.create [| 1.0; 1e6 |] [| 0.0; 0.0 |]

        let blank = optics |> Array.mapi (fun i own -> Simulation.beam i 0.02 nothing own)
        let edges = GridSpectra.edgesOf grid blank

        let truths =
            Array.init count (fun _ -> Array.init (edges.Length - 1) (fun _ -> 1e-18 * (0.1 + random.NextDouble())))

        let steps (fluxes: float[]) =
            Spectrum.create
                [| for low, high in Array.pairwise edges do
                       yield! [ low; high ] |]
                (Array.collect (fun flux -> [| flux; flux |]) fluxes)
            |> fun inside ->
                { inside with
                    WavelengthValue =
                        Array.concat [ [| 1.0; edges[0] |]; inside.WavelengthValue; [| Array.last edges; 1e6 |] ]
                    FluxValue = Array.concat [ [| 0.0; 0.0 |]; inside.FluxValue; [| 0.0; 0.0 |] ] }

        let observe (beam: Beam) =
            let pixels, sky = LightProfile.litPixels beam, 0.01 + 0.02 * random.NextDouble()

            let parts =
                truths
                |> Array.map (fun _ ->
                    (LightProfile.withLight pixels (fun _ -> 1e-20 * random.NextDouble()) beam).Value)

            let rates =
                (parts, truths)
                ||> Array.map2 (fun part fluxes ->
                    (Disperser.model (InputSpectrum.total (steps fluxes)) part.Disperser).Cells)
                |> Array.reduce (Array.map2 (+))

            parts
            |> Array.map (Beam.withScience (Mask.imageOf (fun cell -> float32 (rates[cell] + sky)) beam))

        let profiles =
            Array.transpose (Array.map observe blank)
            |> Array.map (Target.create "scene" None [||] >> LightProfile.ofTarget)

        return Blend.create Mask.defaults profiles, edges, truths
    }

/// The true fluxes of each part in turn, in the bins that a solution gives.
let private truthOf (spectra: GridSpectra) (edges: float[]) (truths: float[][]) =
    let first = Array.findIndex ((=) spectra.GridEdges[0]) edges

    truths
    |> Array.collect (fun fluxes -> Array.sub fluxes first (spectra.GridEdges.Length - 1))

let tests =
    testList
        "A blend"
        [ for solver in [ Solver.Nnls; Solver.Bounded; Solver.Lstsq ] do
              lawOver 10 $"of one region equals the usual fit, by {solver}" Scenes.scene (equalsUsual solver)

          // The pixels are in single precision.
          lawOver 15 "gives noiseless spectra on the grid back exactly" overlapping (fun (blend, edges, truths) ->
              let spectra = GridSpectra.solve grid truths.Length blend
              Expect.isGreaterThan spectra.GridEdges.Length 12 "bins"
              nearAll 1e-5 (truthOf spectra edges truths) (Array.concat spectra.GridFluxes))

          lawOver 15 "smooths spectra just as its resolution says" overlapping (fun (blend, edges, truths) ->
              let rules =
                  { grid with
                      GridRange = Some(struct (edges[0], Array.last edges))
                      GridSmoothing = 0.3 }

              let spectra = GridSpectra.solve rules truths.Length blend
              let truth, fluxes = truthOf spectra edges truths, Array.concat spectra.GridFluxes

              let measured =
                  [| 0 .. truth.Length - 1 |]
                  |> Array.filter (fun i -> not (System.Double.IsNaN fluxes[i]))

              let expected (i: int) =
                  measured |> Array.sumBy (fun j -> spectra.GridResolution[i, j] * truth[j])

              nearAll 1e-3 (Array.map expected measured) (measured |> Array.map (Array.get fluxes))) ]

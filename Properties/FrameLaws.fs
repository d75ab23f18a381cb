/// The model of a whole exposure, and the operator that refines it.
module internal Properties.FrameLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

let private thumbnail (id: int) =
    gen {
        let! rows, columns = Gen.two (Gen.choose (1, 9))
        let! row, column = Gen.zip (Gen.choose (-6, 24)) (Gen.choose (-50, 80))
        let! light = between 0.05 1.0 |> Gen.arrayOfLength (rows * columns)
        let! x, y = Gen.two (between 0.0 1.0)

        return
            Thumbnail.ofCells
                { SourceId = int64 id
                  Position = SkyPoint(0.0, 0.0)
                  Mag = 20.0 }
                (PixelPoint(float column + x * float columns, float row + y * float rows))
                (Window.ofSize rows columns |> Window.move row column)
                (light |> Array.map (fun value -> float32 (1e-17 * value)))
    }

/// Sources that overlap, and whose spectra run off every side of the frame. Half of the grisms have a PSF.
let private models =
    gen {
        let! grism = Samples.grism 3.0
        let! thumbnails = Gen.collectToArray thumbnail [| 1..6 |]
        let! spectra = Gen.arrayOfLength thumbnails.Length Samples.wideSpectrum
        let! psf = Gen.elements [ None; Some Samples.growingPsf.Value ]

        return
            { View =
                { Identity = Beam.unnamed ""
                  FrameWcs = Wcs.northUp (SkyPoint(0.0, 0.0)) 0.1 23 77
                  Grism = Configuration.withPsf psf grism
                  WheelAngle = None }
              Margin = { Above = 16; Beside = 64 }
              Reference =
                { DirectFile = ""
                  DirectBand = ""
                  Photflam = None
                  Photplam = None }
              Thumbnails = thumbnails
              InputSpectra =
                spectra
                |> Array.map (fun spectrum ->
                    Some
                        { InputSpectrum.flat with
                            Spectrum = Some spectrum }) }
    }

let private pixelsOf (model: FrameModel) =
    Array.map float (FrameModel.render model).Cells

/// The operator of all sources, random values at their knots, and its image of those.
let private applied (model: FrameModel) (dice: Random) =
    let knots = Knots.every 2.5 (Knots.pixelGrid [| model.View |])

    let termOf (i: int) (thumbnail: Thumbnail) =
        { Start = i * knots.Count
          Nodes = knots
          Unit = thumbnail.TotalFlux
          Blur = [| 1.0 |] }
        |> FrameOperator.term model.View thumbnail

    let terms, image =
        Array.mapi termOf model.Thumbnails, Weighting.blank model.View.Bounds

    let values = Array.init (terms.Length * knots.Count) (fun _ -> dice.NextDouble())
    FrameOperator.apply (TermBuffers()) terms values model.View.Bounds image
    terms, values, image

/// The pixels of an image that is laid out as by `Weighting.blank`.
let private unpadded (bounds: Window) (image: float32[]) =
    Grid(bounds.Rows, image.Length / bounds.Rows, image)
    |> Grid.cut bounds
    |> Grid.map float
    |> _.Cells

/// Aᵀ · pixels, at all knots.
let private gathered (terms: SourceTerm[]) (bounds: Window) (pixels: float32[]) =
    let part, whole =
        FrameOperator.blankPart terms, Array.zeroCreate (terms |> Array.sumBy _.Owner.Nodes.Count)

    FrameOperator.adjoint (TermBuffers()) terms bounds pixels part
    FrameOperator.addBack (terms |> Array.map _.Reach) part whole
    whole

let tests =
    testList
        "frames"
        [ lawOver 30 "a model is the sum of its sources" models (fun model ->
              let alone (source: Thumbnail) =
                  model
                  |> FrameModel.relight (
                      Func<_, _, _>(fun other light -> if other.Id = source.Id then light else None)
                  )
                  |> pixelsOf

              nearAll 1e-6 (pixelsOf model) (model.Thumbnails |> Array.map alone |> Array.reduce (Array.map2 (+))))

          lawOver
              30
              "the operator gives the model of the spectra through its knots"
              (Gen.zip models seeds)
              (fun (model, seed) ->
                  let terms, values, image = applied model (Random seed)

                  let lightOf (term: SourceTerm) =
                      let spectrum =
                          Spectrum.create
                              term.Owner.Nodes.Wave
                              (Array.sub values term.Owner.Start term.Owner.Nodes.Count)

                      Some
                          { InputSpectrum.flat with
                              Spectrum = Some spectrum }

                  nearAll
                      1e-6
                      (pixelsOf
                          { model with
                              InputSpectra = Array.map lightOf terms })
                      (unpadded model.View.Bounds image))

          lawOver 30 "⟨A x, y⟩ = ⟨x, Aᵀ y⟩" (Gen.zip models seeds) (fun (model, seed) ->
              let dice = Random seed
              let terms, values, image = applied model dice
              let bounds, pixels = model.View.Bounds, Weighting.blank model.View.Bounds

              for cell in 0 .. pixels.Length - 1 do
                  if cell % (pixels.Length / bounds.Rows) < bounds.Columns then
                      pixels[cell] <- dice.NextSingle()

              let expected = dot (unpadded bounds image) (unpadded bounds pixels)
              near (1e-6 * expected) expected (dot values (gathered terms bounds pixels)))

          lawOver
              30
              "the preconditioner solves the prior plus the blurred information"
              (Gen.zip (thumbnail 1) seeds)
              (fun (source, seed) ->
                  let dice, prior = Random seed, JointRefinement.defaults.Prior
                  let count = dice.Next(3, 50)

                  let random () =
                      Array.init count (fun _ -> 0.1 + dice.NextDouble())

                  let links, information, truth = random (), random (), random ()

                  let block =
                      { Start = 0
                        Nodes = Knots(Array.init count float)
                        Unit = 1.0
                        Blur = SourceBlock.blur 0.8 (source.ToStamp()) }

                  let entry (i: int) (j: int) =
                      sqrt (information[i] * information[j])
                      * defaultArg (Array.tryItem (abs (i - j)) block.Blur) 0.0

                  let image = Array.init count (fun i -> dot (Array.init count (entry i)) truth)
                  SourceBlock.addPrior prior block links 1.0 truth image
                  SourceBlock.solveInPlace block (SourceBlock.factor prior block links information) image
                  nearAll 1e-4 truth image)

          lawOver 30 "weights and residuals are those of each pixel by itself" seeds (fun seed ->
              let dice = Random seed
              let bounds = Window.ofSize (dice.Next(1, 9)) (dice.Next(1, 40))
              let cells = Array.init (bounds.Rows * bounds.Columns) id

              let grid (pixel: unit -> 'T) =
                  Grid(bounds.Rows, bounds.Columns, cells |> Array.map (fun _ -> pixel ()))

              let frame =
                  Frame.create
                      (grid (fun () -> dice.NextSingle() * 12.0f - 6.0f))
                      (grid (fun () -> float32 (dice.Next 4)))
                      (grid (fun () -> dice.Next 5 / 4))

              let weights = Weighting.blank bounds
              let image = weights |> Array.map (fun _ -> pown (dice.NextSingle()) 4)
              let light, errors = unpadded bounds image, Array.map float frame.Errors.Cells

              let residual =
                  Array.map2 (fun rate model -> float rate - model) frame.Rates.Cells light

              let good =
                  cells |> Array.filter (fun i -> frame.Flags.Cells[i] = 0 && errors[i] > 0.0)

              let dark =
                  good
                  |> Array.filter (fun i ->
                      i / bounds.Columns % 3 = 0
                      && light[i] < 0.1 * errors[i]
                      && abs residual[i] < 3.0 * errors[i])

              let sky =
                  Array.sumBy (fun i -> residual[i] / pown errors[i] 2) dark
                  / max 1e-9 (Array.sumBy (fun i -> pown errors[i] -2) dark)

              let weight (i: int) =
                  let sigma = Double.Hypot(errors[i], 0.3 * light[i])

                  if Array.contains i good then
                      min 1.0 (2.0 * sigma / abs (residual[i] - sky)) / pown sigma 2
                  else
                      0.0

              let chi2 = Weighting.residualsInPlace 0.3 2.0 frame image weights
              let expected = Array.sumBy (fun i -> pown (residual[i] / errors[i]) 2) good
              nearAll 1e-6 (Array.map weight cells) (unpadded bounds weights)
              nearAll 1e-6 (cells |> Array.map (fun i -> weight i * (residual[i] - sky))) (unpadded bounds image)
              near (1e-6 * expected) expected chi2.SumOfSquares
              Expect.equal chi2.GoodPixels good.LongLength "good pixels") ]

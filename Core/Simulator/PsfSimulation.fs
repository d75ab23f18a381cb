/// The true pictures of made-up sources through a PSF that changes with wavelength. They are drawn from each source's
/// shape, at each wavelength and fraction of a row, and owe nothing to the thumbnails and kernels of a model.
///
/// A point is the PSF itself. Any other shape is convolved with its `PsfMixture`. Each is drawn in two parts: a small core
/// at several offsets across a row, and a halo that is smooth enough to be split between rows.
module internal Grizli.Functional.Core.PsfSimulation

open System

/// The most by which one wavelength of the pictures exceeds the last, as a factor.
[<Literal>]
let private NodeRatio = 1.1

[<Literal>]
let private StarPhases = 8

[<Literal>]
let private GalaxyPhases = 4

/// A Gaussian belongs to the core if its σ across the rows is under this many pixels.
[<Literal>]
let private WidestCore = 2.0

/// A star's core fades into its halo between half of this many pixels and all of it.
[<Literal>]
let private CoreRadius = 6

/// Pictures of several boxes as one stamp. None stands for no light, and is the result if there is no picture at all.
let private stampOf (waves: float[]) (pictures: Stamp option[][]) : ChromaticStamp option =
    match pictures |> Array.collect (Array.choose (Option.map _.Box)) with
    | [||] -> None
    | boxes ->
        let row, column =
            boxes |> Array.map _.Row |> Array.min, boxes |> Array.map _.Column |> Array.min

        let box =
            { Row = row
              Column = column
              Rows = (boxes |> Array.map (fun one -> one.Row + one.Rows) |> Array.max) - row
              Columns = (boxes |> Array.map (fun one -> one.Column + one.Columns) |> Array.max) - column }

        let placed (picture: Stamp option) =
            match picture with
            | Some stamp -> PsfMatch.lightOver box stamp
            | None -> Array.zeroCreate (box.Rows * box.Columns)

        Some
            { Box = box
              Total = 1.0
              Waves = waves
              Pictures = Array.map (Array.map placed) pictures }

/// The core and the halo of a point that has this share of its source's light.
let private ofPoint (psf: ChromaticPsf) (share: float) (centre: PixelPoint) : ChromaticStamp[] =
    let psfs = Array.map (Psf.at true centre) psf.AtPivots

    let part (radius: int) (phases: int) (weight: float -> float) : ChromaticStamp =
        let box = Psf.around radius centre

        let picture (atWave: Psf) (scale: float) (phase: int) =
            let star = PixelPoint(centre.X, centre.Y + float phase / float phases)

            Psf.image star box atWave
            |> Array.mapi (fun cell light ->
                let x, y = box.Column + cell % box.Columns, box.Row + cell / box.Columns
                let distance = Double.Hypot(float x - star.X, float y - star.Y)

                scale
                * light
                * weight (Math.Clamp(2.0 - 2.0 * distance / float CoreRadius, 0.0, 1.0)))

        { Box = box
          Total = 1.0
          Waves = psf.Pivots
          Pictures =
            psfs
            |> Array.map (fun atWave -> Array.init phases (picture atWave (share / Psf.total atWave))) }

    let reach =
        if psfs[0].Wings.IsSome then
            ChromaticPsf.FarthestLight
        else
            psfs[0].Fine.Columns / 2 / int Psf.Oversampling

    [| part (CoreRadius + 2) StarPhases id
       part reach 1 (fun ofCore -> 1.0 - ofCore) |]

/// The core and the halo of a shape, from its Gaussians as the PSF has blurred them at each wavelength.
let private ofShape
    (floor: float)
    (centre: PixelPoint)
    (toPixels: Matrix2)
    (waves: float[])
    (blurred: GaussianComponent[][])
    : ChromaticStamp[] =
    let draw (rise: float) (parts: GaussianComponent[]) : Stamp option =
        if parts.Length = 0 then
            None
        else
            let box, shares =
                Morphology.draw floor (PixelPoint(centre.X, centre.Y + rise)) toPixels parts

            let total = parts |> Array.sumBy _.Share

            Some
                { Box = box
                  Light = shares.Cells |> Array.map (fun share -> total * float share)
                  Total = total }

    let isCore (part: GaussianComponent) =
        (Morphology.transform toPixels part.Covariance).YY < WidestCore * WidestCore

    // Splitting between two rows adds a variance of 1/6 on average, which is taken from the halo beforehand.
    let unsplit =
        { Morphology.circular 1.0 0.0 with
            Covariance = Morphology.transform toPixels.Inverse (Matrix2.Diagonal(0.0, -1.0 / 6.0)) }

    let cores, halos = blurred |> Array.map (Array.partition isCore) |> Array.unzip

    [| cores
       |> Array.map (fun parts -> Array.init GalaxyPhases (fun phase -> draw (float phase / float GalaxyPhases) parts))
       halos
       |> Array.map (fun parts -> [| draw 0.0 (Morphology.blur [| unsplit |] parts) |]) |]
    |> Array.choose (stampOf waves)

/// Prepares a camera's PSF, and returns what draws a source through it: stamps that add up to unit flux. The arguments
/// of that function are those of `Morphology.draw`.
let painter (camera: CameraPsf) : float -> PixelPoint -> Matrix2 -> GaussianComponent[] -> ChromaticStamp[] =
    let psf = ChromaticPsf.resampled NodeRatio camera.Band camera.Whole
    let mixtures = psf.AtPivots |> Array.map (Psf.central >> PsfMixture.fit)

    fun floor centre toPixels components ->
        let points, shape =
            components
            |> Array.partition (fun part ->
                part.Covariance.XX + part.Covariance.YY = 0.0
                && part.East = 0.0
                && part.North = 0.0)

        let blur (mixture: GaussianComponent[]) =
            Morphology.blur (PsfMixture.onSky toPixels mixture) shape

        [| for point in points do
               yield! ofPoint psf point.Share centre
           yield! ofShape floor centre toPixels psf.Pivots (Array.map blur mixtures) |]

/// A PSF as a sum of Gaussians, with which the simulator's shapes are convolved in closed form. The sum is fitted to the
/// PSF's light under Gaussian windows: round ones of many widths about its middle, and small ones all over its core.
module internal Grizli.Functional.Core.PsfMixture

/// A round Gaussian, in pixels from the middle of the PSF.
[<Struct>]
type private Spot =
    { SpotX: float
      SpotY: float
      Width: float }

/// Centred Gaussians do if they miss the light under each small window by less than this fraction of the most.
[<Literal>]
let private MostRoundMisfit = 0.02

let private centred (width: float) : Spot =
    { SpotX = 0.0
      SpotY = 0.0
      Width = width }

/// Spots on a grid with so many to a pixel, within 3 pixels of the middle.
let private overCore (perPixel: int) (width: float) : Spot[] =
    let reach = 3 * perPixel

    [| for j in -reach .. reach do
           for i in -reach .. reach do
               if i * i + j * j <= reach * reach then
                   { SpotX = float i / float perPixel
                     SpotY = float j / float perPixel
                     Width = width } |]

/// The share of a PSF's light under a window whose peak is 1.
let private measure (psf: Psf) (window: Spot) : float =
    let under (samplesPerPixel: float) (image: Grid<float>) =
        let profile (count: int) (centre: float) =
            Array.init count (fun k ->
                let offset = (float k - 0.5 * float (count - 1)) / samplesPerPixel - centre
                exp (-0.5 * pown (offset / window.Width) 2))

        let across = profile image.Columns window.SpotX

        profile image.Rows window.SpotY
        |> Array.mapi (fun row weight ->
            if weight < 1e-8 then
                0.0
            else
                weight
                * Kernels.inner across.Length (struct (image.Cells, row * image.Columns)) across 0)
        |> Array.sum

    under Psf.Oversampling psf.Fine / pown Psf.Oversampling 2
    + (psf.Wings |> Option.map (under 1.0) |> Option.defaultValue 0.0)

/// The same for a Gaussian of unit flux, which the pixel blurs by a variance of 1/12.
let private predict (source: Spot) (window: Spot) : float =
    let variance = pown window.Width 2 + pown source.Width 2 + 1.0 / 12.0

    let squared =
        pown (window.SpotX - source.SpotX) 2 + pown (window.SpotY - source.SpotY) 2

    pown window.Width 2 / variance * exp (-0.5 * squared / variance)

/// The Gaussians of a PSF without the pixel's own blur, in the pixels of its frame. Their shares sum to 1.
let fit (psf: Psf) : GaussianComponent[] =
    let small, total = overCore 2 0.4, Psf.total psf

    let windows =
        Array.append small [| for k in 0..15 -> centred (0.5 * 1.3 ** float k) |]

    let light = windows |> Array.map (fun window -> measure psf window / total)

    let solve (spots: Spot[]) =
        Morphology.sharesOf (spots |> Array.map (fun spot -> Array.map (predict spot) windows)) light
        |> Array.zip spots
        |> Array.filter (fun (_, share) -> share > 1e-3)

    let ladder = [| for k in 0..17 -> centred (0.1 * 1.35 ** float k) |]
    let symmetric = solve ladder

    let misfit =
        small
        |> Array.mapi (fun k window ->
            abs (
                light[k]
                - (symmetric |> Array.sumBy (fun (spot, share) -> share * predict spot window))
            ))
        |> Array.max

    let parts =
        if misfit < MostRoundMisfit * Array.max light[.. small.Length - 1] then
            symmetric
        else
            solve (Array.concat [ ladder; overCore 2 0.2; overCore 1 0.6 ])

    [| for spot, share in parts ->
           { Share = share / Array.sumBy snd parts
             East = spot.SpotX
             North = spot.SpotY
             Covariance = Matrix2.Diagonal(spot.Width * spot.Width, spot.Width * spot.Width) } |]

/// Gaussians in pixels, as they lie on the sky. `toPixels` takes arcseconds east and north to columns and rows.
let onSky (toPixels: Matrix2) (gaussians: GaussianComponent[]) : GaussianComponent[] =
    let toSky = toPixels.Inverse

    [| for gaussian in gaussians ->
           { gaussian with
               East = toSky.XX * gaussian.East + toSky.XY * gaussian.North
               North = toSky.YX * gaussian.East + toSky.YY * gaussian.North
               Covariance = Morphology.transform toSky gaussian.Covariance } |]

namespace Grizli.Functional.Core

/// A forced source's own light in the direct image.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal DirectLight =
    {
        Picture: LineImage
        /// f_λ
        Flux: float
        /// Whether it stands well above both the noise and the light beneath it.
        StandsOut: bool
    }

/// Finds a forced source in the direct image. If the image was taken while a supernova shone, the host's thumbnail
/// holds the supernova, and the host's model would take the supernova's spectrum with it.
module internal DirectLight =
    /// The variances, in square pixels, by which drizzling and blotting may have blurred the source.
    let private blurs = [| 0.12; 0.2; 0.3; 0.45 |]

    /// A source stands out if its flux has this signal to noise, and its peak is `LeastContrast` times the light beneath it.
    [<Literal>]
    let private LeastSigmas = 10.0

    [<Literal>]
    let private LeastContrast = 2.0

    /// Fits a picture, blurred a little, and a quadratic surface to the pixels around it.
    let measure (planes: IPlanes) (picture: LineImage) : DirectLight =
        let at = picture.Centre
        let window = Psf.around (3 + int (2.0 * picture.Width)) at

        let values =
            (planes.BlottedImage window).Flux.Cells
            |> Array.map (fun flux -> if System.Single.IsFinite flux then float flux else 0.0)

        let surface =
            [| for powerX, powerY in [ 0, 0; 1, 0; 0, 1; 2, 0; 1, 1; 0, 2 ] ->
                   (Grid.init window (fun row column ->
                       pown (float (window.Column + column) - at.X) powerX
                       * pown (float (window.Row + row) - at.Y) powerY))
                       .Cells |]

        let fit (variance: float) : float * DirectLight =
            let blurred = LineImage.convolve (variance, variance) at picture
            let columns = Array.append [| ForcedProfile.over window blurred |] surface
            let projections = columns |> Array.map (Kernels.dot values)

            let gram =
                [| for a in columns do
                       for b in columns -> Kernels.dot a b |]

            let terms = LeastSquares.unscaled gram projections
            let left = max 0.0 (Kernels.dot values values - Kernels.dot terms projections)

            left,
            { Picture = blurred
              Flux = terms[0]
              StandsOut =
                terms[0] > LeastSigmas * sqrt (left / float values.Length / gram[0])
                && terms[0] * Array.max blurred.Shares > LeastContrast * terms[1] }

        blurs |> Array.map fit |> Array.minBy fst |> snd

    /// A thumbnail without that light.
    let removeFrom (light: DirectLight) (thumbnail: Thumbnail) : Thumbnail =
        let cells =
            (thumbnail.Stored, ForcedProfile.over thumbnail.Extent light.Picture)
            ||> Array.map2 (fun own share ->
                if own = 0.0f then
                    own
                else
                    own - float32 (max 0.0 light.Flux * share))

        { thumbnail with
            Stored = cells
            TotalFlux = Array.sumBy float cells }

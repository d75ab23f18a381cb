namespace Grizli.Functional.Core

open System

/// A detection image as one source's apertures see it: `Segments` hides the pixels of every source but `Id`.
[<Struct; RequireQualifiedAccess; NoComparison; NoEquality>]
type internal SegmentedImage =
    { DetectionImage: DetectionImage
      Segments: Grid<int> option
      Id: int }

[<Struct; RequireQualifiedAccess>]
type internal ApertureSum =
    {
        /// NaN, like its error, where the aperture holds no good pixel.
        Flux: float
        Error: float
        /// The area on bad pixels and on hidden ones.
        Masked: float
        /// The aperture reaches beyond the image.
        IsCut: bool
    }

/// The Kron aperture is `Factor` first moments, held from `Least` to `Most` axes. Where that is smaller than a circle
/// of `LeastRadius` pixels, it is that circle.
[<RequireQualifiedAccess>]
type internal KronRules =
    { Factor: float
      Least: float
      Most: float
      LeastRadius: float }

/// Aperture photometry with exact pixel overlaps. A pixel that is bad or belongs to a neighbour is replaced by its
/// mirror image through the source's centre, or by 0 if that is unusable too.
module internal Apertures =
    /// With no neighbours hidden.
    let whole (image: DetectionImage) : SegmentedImage =
        { DetectionImage = image
          Segments = None
          Id = 0 }

    let private bounds (view: SegmentedImage) =
        Window.ofSize view.DetectionImage.Rows view.DetectionImage.Columns

    let inline private isSeen (view: SegmentedImage) (cell: int) =
        view.DetectionImage.Noise[cell] > 0.0f
        && match view.Segments with
           | Some ids -> ids.Cells[cell] = 0 || ids.Cells[cell] = view.Id
           | None -> true

    /// The cell whose value is used for a pixel: itself, its mirror image, or −1 for none.
    let private standIn (view: SegmentedImage) (about: Ellipse) (x: int) (y: int) : int =
        let columns = view.DetectionImage.Columns

        if isSeen view (y * columns + x) then
            y * columns + x
        else
            let i, j = int (round (2.0 * about.X)) - x, int (round (2.0 * about.Y)) - y

            if
                i >= 0
                && i < columns
                && j >= 0
                && j < view.DetectionImage.Rows
                && isSeen view (j * columns + i)
            then
                j * columns + i
            else
                -1

    /// Within a radius, with the exact share of each pixel on the rim.
    let sum (view: SegmentedImage) (shape: Ellipse) (radius: float) : ApertureSum =
        Check.positive "the radius of an aperture" radius
        let image, box = view.DetectionImage, Ellipse.box radius shape
        let flux, variance, masked = ref 0.0, ref 0.0, ref 0.0

        let add (x: int) (y: int) (share: float) =
            let cell = standIn view shape x y

            if cell <> y * image.Columns + x then
                masked.Value <- masked.Value + share

            if cell >= 0 then
                flux.Value <- flux.Value + share * float image.Values[cell]
                variance.Value <- variance.Value + share * float image.Noise[cell] * float image.Noise[cell]

        Ellipse.cover radius shape (bounds view) (Action<int, int, float> add)

        { Flux = if variance.Value > 0.0 then flux.Value else nan
          Error = if variance.Value > 0.0 then sqrt variance.Value else nan
          Masked = masked.Value
          IsCut = Window.overlap box (bounds view) <> box }

    /// Visits the offset, the squared radius and the value of each pixel whose centre is within a radius.
    let inline private eachWithin view (shape: Ellipse) radius ([<InlineIfLambda>] visit) =
        let window = Window.overlap (Ellipse.box radius shape) (bounds view)

        for y in window.Row .. window.Row + window.Rows - 1 do
            for x in window.Column .. window.Column + window.Columns - 1 do
                let squared = shape.RadiusSquared(float x, float y)

                let cell =
                    if squared <= radius * radius then
                        standIn view shape x y
                    else
                        -1

                if cell >= 0 then
                    visit (float x - shape.X) (float y - shape.Y) squared (float view.DetectionImage.Values[cell])

    /// Kron's (1980) first moment of the light within six axes, in units of the axes; 0 if there is no light.
    let firstMoment (view: SegmentedImage) (shape: Ellipse) : float =
        let moment, flux = ref 0.0, ref 0.0

        eachWithin view shape 6.0 (fun _ _ squared value ->
            moment.Value <- moment.Value + sqrt squared * value
            flux.Value <- flux.Value + value)

        if moment.Value > 0.0 && flux.Value > 0.0 then
            moment.Value / flux.Value
        else
            0.0

    /// The Kron radius in units of the axes, and the aperture to use: a shape and a radius about it.
    let kron (rules: KronRules) (view: SegmentedImage) (shape: Ellipse) : float * Ellipse * float =
        Check.positive "the radius of the least Kron aperture" rules.LeastRadius

        let radius =
            min rules.Most (max rules.Least (rules.Factor * firstMoment view shape))

        if radius * sqrt (shape.A * shape.B) > rules.LeastRadius then
            radius, shape, radius
        else
            radius, Ellipse.circle shape.X shape.Y, rules.LeastRadius

    /// The radii, in pixels, of the first circles that hold these fluxes. One that is not reached is `limit`.
    let fluxRadii (view: SegmentedImage) (x: float) (y: float) (limit: float) (fluxes: float[]) : float[] =
        let radii = Array.create fluxes.Length nan
        let mutable inner, within = 0.0, 0.0

        while inner < limit && Array.exists Double.IsNaN radii do
            let outer = min limit (inner + max 0.25 (0.12 * inner))
            let flux = (sum view (Ellipse.circle x y) outer).Flux

            for k in 0 .. radii.Length - 1 do
                if Double.IsNaN radii[k] && fluxes[k] > 0.0 && flux >= fluxes[k] then
                    radii[k] <- inner + (outer - inner) * (fluxes[k] - within) / (flux - within)

            inner <- outer
            within <- if Double.IsNaN flux then 0.0 else flux

        radii |> Array.map (fun radius -> if Double.IsNaN radius then limit else radius)

    /// The centroid under a Gaussian window that follows it, whose FWHM is twice the half-light radius: Source
    /// Extractor's XWIN and YWIN. It is the start where there is no light, or if the window runs away.
    let windowed (view: SegmentedImage) (halfLight: float) (start: PixelPoint) : PixelPoint =
        let sigma = max 0.5 (2.0 * halfLight / sqrt (8.0 * log 2.0))

        let rec refine (rounds: int) (centre: PixelPoint) =
            let x, y, flux = ref 0.0, ref 0.0, ref 0.0

            eachWithin view (Ellipse.circle centre.X centre.Y) (4.0 * sigma) (fun dx dy squared value ->
                let light = value * exp (-0.5 * squared / (sigma * sigma))
                x.Value <- x.Value + light * dx
                y.Value <- y.Value + light * dy
                flux.Value <- flux.Value + light)

            let dx, dy = 2.0 * x.Value / flux.Value, 2.0 * y.Value / flux.Value
            let next = PixelPoint(centre.X + dx, centre.Y + dy)

            if
                not (
                    flux.Value > 0.0
                    && Double.Hypot(next.X - start.X, next.Y - start.Y) < 4.0 * sigma
                )
            then
                start
            elif rounds = 1 || Double.Hypot(dx, dy) < 2e-4 then
                next
            else
                refine (rounds - 1) next

        refine 16 start

    /// The windowed centroid of a source, with a window that fits it.
    let centroid (view: SegmentedImage) (source: DetectedSource) : PixelPoint =
        let shape = source.Shape
        let flux = (sum view shape (max 3.5 (min 6.0 (2.5 * firstMoment view shape)))).Flux
        let radii = fluxRadii view shape.X shape.Y (6.0 * shape.A) [| 0.5 * flux |]
        windowed view radii[0] (PixelPoint(shape.X, shape.Y))

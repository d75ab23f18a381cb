namespace Grizli.Functional.Core

open System

/// The sky on which sources can be injected: where the mosaic has data, within the padded frame of a grism exposure.
[<Sealed>]
type internal InjectionArea(wcs: Wcs, mosaic: Grid<float32>, models: FrameModel[]) =
    /// The area is measured on a lattice of about this many points.
    let samples = 250_000.0

    member _.Wcs: Wcs = wcs

    member _.Contains(position: SkyPoint) : bool =
        let pixel = Wcs.toPixel wcs position

        let isModelled (model: FrameModel) =
            Wcs.toPixel model.View.FrameWcs position
            |> Pointing.isWithin (Padding.around model.Margin model.View.Bounds)

        Pointing.isWithin (Grid.bounds mosaic) pixel
        && mosaic[int (pixel.Y + 0.5), int (pixel.X + 0.5)] |> abs > 0.0f
        && Array.exists isModelled models

    member area.MeasureSquareArcminutes() : float =
        let step = int (ceil (sqrt (float mosaic.Cells.Length / samples)))
        let mutable count = 0

        for row in 0..step .. mosaic.Rows - 1 do
            for column in 0..step .. mosaic.Columns - 1 do
                if area.Contains(Wcs.toSky wcs (PixelPoint(float column, float row))) then
                    count <- count + 1

        float count * pown (float step * Wcs.pixelScale wcs / 60.0) 2

/// Where injected sources go, and which of them share a round.
module internal InjectionPlan =
    /// A first order counts where it has this fraction of its peak sensitivity.
    [<Literal>]
    let private LitFraction = 0.2

    /// Two spectra are clear of each other if this many arcseconds lie between them, beyond `ClearRadii`.
    [<Literal>]
    let private ClearArcseconds = 0.4

    /// A spectrum is taken to reach this many half-light radii from its trace.
    [<Literal>]
    let private ClearRadii = 1.5

    let private firstOrder (pointing: Pointing) : Trace =
        Pointing.lit LitFraction pointing (Configuration.first pointing.Grism)

    /// Galaxies with the ids 1, 2, …, uniform over an area that is not empty. None avoids a real source, or another.
    let scatter (seed: int) (rules: PopulationRules) (count: int) (area: InjectionArea) : SourceRequest[] =
        [| for id in 1L .. int64 count do
               let random = RandomStreams.stream seed "injected places" id

               let anywhere (length: int) =
                   RandomStreams.between -0.5 (float length - 0.5) random

               let position =
                   Seq.initInfinite (fun _ -> PixelPoint(anywhere area.Wcs.Columns, anywhere area.Wcs.Rows))
                   |> Seq.map (Wcs.toSky area.Wcs)
                   |> Seq.find area.Contains

               { Population.defaultRequest id position with
                   Magnitude = Some(Population.drawMagnitude rules (RandomStreams.stream seed "magnitude" id)) } |]

    /// For each distinct kind of first order: the sine and cosine of its position angle, and its length in arcseconds.
    let private traceShapes (pointings: Pointing[]) : (float * float * float)[] =
        pointings
        |> Array.map (fun pointing -> round (Beam.frameAngle pointing.Grism pointing.FrameWcs), pointing)
        |> Array.distinctBy (fun (angle, pointing) -> angle, pointing.Identity.Band)
        |> Array.map (fun (angle, pointing) ->
            let struct (sine, cosine) = SkyPoint.sinCos angle
            sine, cosine, float (firstOrder pointing).Dx.Length * Wcs.pixelScale pointing.FrameWcs)

    /// Whether the first orders of two sources, given by their indices, overlap in any exposure.
    let private overlapTest (pointings: Pointing[]) (sources: SyntheticSource[]) : int -> int -> bool =
        let shapes, axes =
            traceShapes pointings, SkyPoint.axes pointings[0].FrameWcs.Terms.ReferenceSky

        let places =
            sources
            |> Array.map (fun source -> axes.Times(SkyPoint.direction source.Position))

        let arcseconds = 3600.0 * Double.RadiansToDegrees 1.0

        fun i j ->
            let east, north =
                arcseconds * (places[i].X - places[j].X), arcseconds * (places[i].Y - places[j].Y)

            let gap =
                ClearArcseconds
                + ClearRadii
                  * (sources[i].Profile.HalfLightRadius + sources[j].Profile.HalfLightRadius)

            shapes
            |> Array.exists (fun (sine, cosine, length) ->
                abs (east * cosine - north * sine) < gap
                && abs (east * sine + north * cosine) < length + gap)

    /// The indices of the sources in each round. A round has at most `most` of them, and no two whose first orders
    /// overlap. A source joins the emptiest round that it suits, and starts a new one if it suits none.
    let rounds (most: int) (pointings: Pointing[]) (sources: SyntheticSource[]) : int[][] =
        Check.positive "the number of sources in a round" (float most)
        let overlap = overlapTest pointings sources

        let found =
            ResizeArray(Array.init (int (ceil (float sources.Length / float most))) (fun _ -> ResizeArray<int>()))

        for i in 0 .. sources.Length - 1 do
            let suited =
                found
                |> Seq.sortBy _.Count
                |> Seq.tryFind (fun others -> others.Count < most && not (Seq.exists (overlap i) others))

            match suited with
            | Some others -> others.Add i
            | None -> found.Add(ResizeArray [ i ])

        [| for others in found -> others.ToArray() |]

    /// The range of wavelength that an exposure's first order covers.
    let coverage (pointing: Pointing) : float * float =
        let waves = (firstOrder pointing).WavelengthValue
        Array.fold min infinity waves, Array.fold max -infinity waves

    /// The name, observed wavelength and flux of a source's brightest line within some ranges of wavelength.
    let brightestLine (ranges: (float * float)[]) (source: SyntheticSource) : (string * float * float) option =
        source.Lines
        |> Array.map (fun (name, flux) -> name, fst (LineTable.find name).Parts[0] * (1.0 + source.Redshift), flux)
        |> Array.filter (fun (_, wave, flux) ->
            flux > 0.0
            && ranges |> Array.exists (fun (low, high) -> wave >= low && wave <= high))
        |> Array.sortByDescending (fun (_, _, flux) -> flux)
        |> Array.tryHead

    /// Whether the first order of a source puts a wavelength on an exposure's pixels, good or bad.
    let isOnDetector (position: SkyPoint) (wave: float) (pointing: Pointing) : bool =
        let at, order =
            Wcs.toPixel pointing.FrameWcs position, Configuration.first pointing.Grism

        let point =
            { X = at.X + 1.0
              Y = at.Y + 1.0
              Wheel = pointing.WheelAngle }

        let trace =
            Configuration.trace order point (Array.init order.Length (fun k -> float (order.First + k)))

        let waves = trace.WavelengthValue

        seq { 0 .. order.Length - 2 }
        |> Seq.exists (fun k ->
            (waves[k] - wave) * (waves[k + 1] - wave) <= 0.0
            && Pointing.isWithin pointing.Bounds (PixelPoint(at.X + trace.Dx[k], at.Y + trace.Dy[k])))

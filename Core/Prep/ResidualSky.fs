namespace Grizli.Functional.Core

/// The sky and the stripes of a chip, in its own units.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ResidualSky =
    {
        Rules: ResidualSkyRules
        Bounds: Window
        /// As `LineParts` keeps them. Zeros if there is no read-out.
        Stripes: Grid<float32>
        Profile: Grid<float32>
        /// The knots of a `SkySurface`, whose rows follow one another along the dispersion.
        Knots: Grid<float>
    }

/// Measures the sky and the 1/f stripes of a grism exposure in the data less the model of its sources. A pixel's weight
/// falls with the light that it may still hold: the model's error, and what the model lacks, such as the wings of
/// galaxies and the spectra of sources beyond the direct image. Values are in σ of one pixel.
module internal ResidualSky =
    /// A bin that may hold so much light has a quarter of the full weight.
    [<Literal>]
    let private FaintLight = 0.03

    /// Each round finds fainter light, and a crowded frame takes about ten to settle.
    [<Literal>]
    let private Rounds = 14

    /// An uneven sky, which is weighed by blocks, settles sooner.
    [<Literal>]
    let private UnevenRounds = 6

    let private weigh (rules: ResidualSkyRules) (bins: Grid<float32>) (light: float32[]) : float[] =
        if rules.IsUneven then
            let side = 2 * rules.KnotSpacing

            Grid(bins.Rows, bins.Columns, light)
            |> ResidualLight.weighByBlocks FaintLight (max 1 (side / SkyFit.BinLength), side)
        else
            ResidualLight.weigh FaintLight light

    /// The sky of a frame that has no stripes, and room between its spectra. Light is sought in the residuals, in turn
    /// with the profile and the surface.
    let private fitBetweenSpectra (rules: ResidualSkyRules) (fit: SkyFit.Fit) (model: float32[]) : Grid<float> =
        let improve (_: Grid<float>, found: float32[]) (_: int) =
            let light = SkyFit.doubts model found
            let weights = weigh rules fit.Bins.Values light

            if rules.HasProfile then
                SkyFit.fitProfile fit weights light

            let bins = SkyFit.binned fit
            let knots = SkyFit.fitSurface rules fit weights (Array.zeroCreate model.Length) bins
            knots, SkyFit.residuals fit bins ||> ResidualLight.detect

        [ 1 .. (if rules.IsUneven then UnevenRounds else Rounds) ]
        |> List.fold improve (Grid(0, 0, [||]), Array.zeroCreate model.Length)
        |> fst

    /// Measures a chip's sky and stripes. Without a model, all the sources' light is sought in the data.
    let measure (rules: ResidualSkyRules) (model: Grid<float32> option) (chip: ChipImage) : ResidualSky =
        rules.Readout
        |> Option.iter (fun readout -> Check.positive "the number of amplifiers" (float readout.Parts))

        let model =
            model |> Option.defaultWith (fun () -> Boxes.like chip.Rates (fun _ -> 0.0f))

        Grid.checkShape "the model" chip.Rates.Rows chip.Rates.Columns model
        let noise = max 1e-20f (float32 (ChipImage.noise chip))
        let fit = SkyFit.start rules noise model chip
        let isByLine = rules.Readout.IsSome || rules.IsFilled

        let knots =
            SkyFit.binnedModel noise model fit.Bins
            |> (if isByLine then LineSky.measure else fitBetweenSpectra) rules fit

        { Rules = rules
          Bounds = Grid.bounds chip.Rates
          Stripes = Grid.map ((*) noise) fit.Stripes.Values
          Profile = Grid.map ((*) noise) fit.Profile.Values
          Knots = Grid.map ((*) (float noise)) knots }

    /// The same sky, for a chip from which some stripes are subtracted already.
    let lessStripes (subtracted: Grid<float32>) (sky: ResidualSky) : ResidualSky =
        Grid.checkShape "the stripes" sky.Stripes.Rows sky.Stripes.Columns subtracted

        { sky with
            Stripes = Boxes.like subtracted (fun i -> sky.Stripes.Cells[i] - subtracted.Cells[i]) }

    /// Puts stripes that were subtracted back into a chip.
    let restoreStripes (byRow: bool) (subtracted: Grid<float32>) (chip: ChipImage) : ChipImage =
        let rates = Boxes.like chip.Rates (fun i -> chip.Rates.Cells[i])
        LineParts.addInPlace 1.0f byRow subtracted rates
        { chip with Rates = rates }

    let stripeRms (sky: ResidualSky) : float =
        sqrt (sky.Stripes.Cells |> Array.averageBy (fun offset -> pown (float offset) 2))

    /// The sum of all terms in each pixel.
    let image (sky: ResidualSky) : Grid<float32> =
        let byRow, knots = sky.Rules.Smear <> Smear.AlongColumns, sky.Knots

        let transposed () =
            Array.init knots.Cells.Length (fun k -> knots[k % knots.Rows, k / knots.Rows])

        let sum =
            (if byRow then
                 Grid(knots.Columns, knots.Rows, transposed ())
             else
                 knots)
            |> SkySurface.image sky.Bounds.Rows sky.Bounds.Columns

        LineParts.addInPlace 1.0f (not byRow) sky.Profile sum

        sky.Rules.Readout
        |> Option.iter (fun readout -> LineParts.addInPlace 1.0f readout.ByRow sky.Stripes sum)

        sum

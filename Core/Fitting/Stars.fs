namespace Grizli.Functional.Core

type internal StarRules =
    {
        StarFit: FitRules
        /// λ / Δλ of a spline that multiplies each star, to allow for its mismatch. Zero for none.
        Correction: float
    }

/// The result of fitting each of some stellar templates by itself.
[<NoComparison; ReferenceEquality>]
type internal StarFit =
    {
        /// Names and χ², the best first.
        Ranking: (string * float)[]
        BestStar: Lazy<TemplateFit>
    }

module internal Stars =
    let defaults: StarRules =
        { StarFit = TemplateFit.defaults
          Correction = 5.0 }

    /// Black bodies, for stars that are too hot for molecular bands and for when no spectra are at hand.
    let builtIn: Lazy<Template[]> =
        lazy
            (let wave = Curves.logGrid 1000.0 3e5 0.005

             [| for kelvin in [ 2500.0; 3000.0; 3500.0; 4000.0; 5000.0; 6000.0; 8000.0; 12000.0; 30000.0 ] ->
                    Spectrum.sample wave (fun at -> Continua.planck kelvin at / Continua.planck kelvin 1e4)
                    |> Template.create $"black body {kelvin} K" |])

    /// Multiplies a star's spectrum by each of some functions of wavelength.
    let private shaped (shapes: Template[]) (star: Template) : Template[] =
        shapes
        |> Array.mapi (fun i shape ->
            Template.create
                $"{star.Name} × spline {i}"
                (Spectrum.multiply (Spectrum.valueAt shape.Spectrum) star.Spectrum))

    /// Some stars as one set, which serves every object.
    let private together =
        System.Runtime.CompilerServices.ConditionalWeakTable<Template[], TemplateSet>()

    /// The χ² of each star by itself. All are rebinned at once, and share the search for outliers.
    let private eachAlone (rules: FitRules) (stars: Template[]) (observations: Observation[]) : float[] =
        let numbered =
            Array.mapi (fun i (star: Template) -> { star with NameValue = string i })

        let set =
            together.GetValue(stars, (fun all -> TemplateSet.create None (numbered all)))

        let workspace = Workspace(observations, set, rules.FitBackground)
        let all, minimise = workspace.Assemble 0.0, Solve.minimiser rules.Solver set

        let delta, squares =
            TemplateFit.huberLimit rules, observations |> Array.sumBy _.Squares

        let solutions =
            Array.init stars.Length (fun star ->
                let equations = { all with Gram = Array.copy all.Gram }
                NormalEquations.keepInPlace ((=) star) stars.Length equations
                let x, levels = minimise equations
                Solve.sumOfSquares rules.Solver equations squares x, x, levels)

        let outliers =
            let _, x, levels = solutions |> Array.minBy (fun (plain, _, _) -> plain)

            if delta < infinity then
                workspace.HuberOutliers(delta, x, levels)
            else
                [||]

        solutions
        |> Array.map (fun (plain, x, levels) -> workspace.Chi2From(plain, delta, outliers, x, levels))

    /// Fits each star in turn, together with the templates `others`.
    let fit (rules: StarRules) (others: Template[]) (stars: Template[]) (observations: Observation[]) : StarFit =
        Check.notNegative "the resolution of the stars' correction" rules.Correction

        if stars.Length = 0 || observations.Length = 0 then
            Check.fail "a fit of stars needs at least one template, and data that are not masked"

        let low = max 1.0 (observations |> Array.map _.Response.Edges[0] |> Array.min)
        let high = observations |> Array.map (_.Response.Edges >> Array.last) |> Array.max

        let correct =
            if rules.Correction > 0.0 then
                shaped (Bases.splinesOfResolution (0.98 * low) (1.02 * high) rules.Correction)
            else
                Array.singleton

        let setOf (star: Template) =
            let near =
                { star with
                    SpectrumValue = Spectrum.crop low high star.Spectrum }

            TemplateSet.create None (Array.append others (correct near))

        let fitOf (fitRules: FitRules) (star: Template) =
            TemplateFit.at fitRules (setOf star) observations 0.0

        let quick =
            { rules.StarFit with
                Uncertainties = Uncertainties.Skip }

        let ranked =
            (if rules.Correction = 0.0 && others.Length = 0 then
                 eachAlone quick stars observations
             else
                 stars |> Array.map (fun star -> (fitOf quick star).Chi2))
            |> Array.zip stars
            |> Array.sortBy snd

        { Ranking = ranked |> Array.map (fun (star, chi2) -> star.Name, chi2)
          BestStar = lazy fitOf rules.StarFit (fst ranked[0]) }

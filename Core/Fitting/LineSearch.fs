namespace Grizli.Functional.Core

/// One Gaussian line on a polynomial, tried at each of some wavelengths.
[<NoComparison; ReferenceEquality>]
type internal LineSearch =
    {
        Centres: float[]
        CentreChi2: float[]
        /// For each centre: the polynomial's coefficients, then the line's flux.
        CentreCoefficients: Grid<float>
        BestCentre: float
        BestLine: TemplateFit
    }

module internal LineSearch =
    [<Literal>]
    let DefaultFwhm = 48.0 // Å

    [<Literal>]
    let DefaultStep = 4.0 // Å

    [<Literal>]
    let Name = "gaussian"

    /// Searches `range`, or else all wavelengths of the spectra.
    let run
        (rules: FitRules)
        (order: int)
        (fwhm: float)
        (range: struct (float * float) option)
        (step: float)
        (spectra: Observation[])
        : LineSearch =
        Check.positive "the step" step

        if spectra.Length = 0 then
            Check.fail "there are no data to fit: every pixel is masked"

        let struct (low, high) =
            defaultArg
                range
                (struct (Array.min (spectra |> Array.map _.Response.Bluest),
                         Array.max (spectra |> Array.map _.Response.Reddest)))

        if not (high > low) then
            Check.fail $"{low} to {high} Å is not a range of wavelengths"

        let centres, continuum =
            Curves.steps low high step, (Baseline.polynomials order).TemplatesValue

        let fitAt (uncertainties: Uncertainties) (centre: float) =
            let line =
                Template.create (Template.LinePrefix + Name) (Lines.gaussian centre (fwhm / Lines.FwhmPerSigma))

            TemplateFit.at
                { rules with
                    Uncertainties = uncertainties }
                (TemplateSet.create None (Array.append continuum [| line |]))
                spectra
                0.0

        let chi2, coefficients =
            centres
            |> Array.map (fitAt Uncertainties.Skip >> fun fit -> fit.Chi2, fit.CoefficientsValue)
            |> Array.unzip

        let best = centres[Curves.indexOfMin chi2]

        { Centres = centres
          CentreChi2 = chi2
          CentreCoefficients = Grid(centres.Length, order + 2, Array.concat coefficients)
          BestCentre = best
          BestLine = fitAt Uncertainties.NonZero best }

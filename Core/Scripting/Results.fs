namespace Grizli.Functional.Core

open System

/// One band's spectrum from all of its beams, in erg/s/cm²/Å. A bin without data holds NaN.
[<Sealed>]
type BandSpectrum internal (binned: Binned) =
    /// The grism on Hubble, and the crossed filter on JWST.
    member _.Band: string = binned.BandName

    /// The middle of each bin, in vacuum Å.
    member _.Wavelength: ReadOnlyMemory<float> = ReadOnlyMemory binned.Centres

    /// The data, less contamination and the fitted backgrounds.
    member val Flux: ReadOnlyMemory<float> = ReadOnlyMemory(Binned.calibrate binned.BinFlux binned)

    member val Error: ReadOnlyMemory<float> = ReadOnlyMemory(Binned.calibrate binned.BinError binned)

    /// The fit's continuum and lines, extracted as the data are.
    member val Model: ReadOnlyMemory<float> = ReadOnlyMemory(Binned.calibrateModel "line" binned)

    member val Continuum: ReadOnlyMemory<float> = ReadOnlyMemory(Binned.calibrateModel "cont" binned)

    override _.ToString() : string =
        $"{binned.BandName}: {binned.Centres.Length} bins from {binned.Files.Length} beams"

/// One emission line on the sky, with north up. A pixel without weight holds zero.
[<Sealed>]
type EmissionMap internal (images: LineImages) =
    /// In 1e-17 erg/s/cm² per pixel.
    member _.Emission: Grid<float32> = images.Emission

    /// The inverse variance of `Emission`, lessened where it is contaminated.
    member _.Weight: Grid<float32> = images.Weight

    override _.ToString() : string =
        $"{images.Line} at {images.Wave:F0} Å: {images.Emission}"

/// A line's equivalent width at rest, in Å. It is NaN where the continuum does not bound it.
[<Sealed>]
type RestWidth internal (width: WidthPercentiles) =
    member _.Median: float = width.Median

    /// The 16th and 84th percentiles.
    member _.Interval68: float * float = width.Low, width.High

    override _.ToString() : string =
        $"{width.Median:F1} Å ({width.Low:F1} to {width.High:F1})"

/// What can be derived from a fit. A flat array has the fitted pixels of each beam in turn, and then the photometry.
[<RequireQualifiedAccess>]
module Results =
    /// The continua and the free lines at the best redshift. It fails if every pixel was masked.
    let best (fit: ObjectFit) : TemplateFit =
        match fit.Templates with
        | Some templates -> templates
        | None -> Check.fail $"object {fit.Data.Target.Id} has no fit: every pixel is masked"

    /// The object that was fitted, without any position angle that was dropped.
    let target (fit: ObjectFit) : Target = fit.Data.Target

    /// The flat model of the templates, without the backgrounds.
    let model (fit: TemplateFit) : float[] = TemplateFit.model fit

    /// The flat residuals: √weight · (data − model − background) / σ.
    let residuals (fit: TemplateFit) : float[] = TemplateFit.residuals fit

    /// A flat array of this fit as an image for each fitted beam, with zero in the pixels that were not fitted.
    let images (fit: ObjectFit) (values: float[]) : (Beam * Grid<float>)[] =
        Array.zip (fit.Data.Beams |> Array.map _.Beam) (Dataset.reshape (Array.copy values) fit.Data)

    /// The templates that were fitted, in the order of the coefficients.
    let templates (fit: TemplateFit) : Template[] = Array.copy fit.Set.TemplatesValue

    /// The covariance of the coefficients.
    let covariance (fit: TemplateFit) : Grid<float> =
        let count, first =
            fit.CoefficientsValue.Length, TemplateFit.backgroundCount fit.Observations

        Grid.cut (Window.ofSize count count |> Window.move first first) (TemplateFit.covariance fit)

    /// The equivalent width of each line that reaches the data, by names such as "OIII".
    let equivalentWidths (fit: TemplateFit) : Map<string, RestWidth> =
        Map [ for name, width in EquivalentWidth.ofFit false fit -> name, RestWidth width ]

    /// The spectrum of each band, in the bins of a `1D` file.
    let spectra (fit: ObjectFit) : BandSpectrum[] =
        Binned.spectra Binned.defaults (Binned.layers false false None (Some(best fit)) fit.Data) fit.Data
        |> Array.map BandSpectrum

    /// The map of each line that reaches the data, on the grid of a `full` file. The beams need a WCS.
    let lineMaps (fit: ObjectFit) : Map<string, EmissionMap> =
        let rules =
            { Maps.defaults with
                Scale = (InstrumentDefaults.ofTarget fit.Data.Target).MapScale }

        let maps = LineMapping.create Work.serial rules false (best fit) fit.Data
        Map [ for images in maps.Lines -> images.Line, EmissionMap images ]

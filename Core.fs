/// Slitless spectroscopy in a few pure functions: trace a grism, disperse a source, extract it, fit it.
/// Files come in through Grizli.Functional.Formats. Wavelengths are vacuum Å, and images are [row, column].
/// What follows a fit is in the modules `Results` and `RestFrame`, in Core/Scripting.
[<RequireQualifiedAccess>]
module Grizli.Functional.Core.Grism

// Traces and models

/// A built-in grism, 1.1 to 1.7 µm, that needs no calibration files.
let ideal: Configuration = Configuration.ideal

/// Where an order of a source at detector position (x, y) falls, at some columns `dx` from it.
let trace (configuration: Configuration) (order: string) (x: float, y: float) (dx: float[]) : Trace =
    Configuration.trace (Configuration.order order configuration) { X = x; Y = y; Wheel = None } (Array.copy dx)

/// A curve through samples that come in any order.
let spectrum (wavelength: float[]) (flux: float[]) : Spectrum = Spectrum.create wavelength flux

let private gridOf (image: float[,]) : Grid<float32> =
    let rows, columns = Array2D.length1 image, Array2D.length2 image
    Grid(rows, columns, Array.init (rows * columns) (fun i -> float32 image[i / columns, i % columns]))

/// A source from a thumbnail in f_λ, all of whose light is its own, with its first pixel at (row, column) of the detector.
let source (row: int, column: int) (thumbnail: float[,]) : Source =
    Source.whole 1L row column (gridOf thumbnail)

/// Prepares one order of a source.
let disperser (configuration: Configuration) (order: string) (source: Source) : Disperser =
    Disperser.create configuration order Disperser.defaults source

/// The count rates of a source whose total f_λ is the spectrum.
let disperse (spectrum: Spectrum) (disperser: Disperser) : Grid<float> =
    Disperser.model (InputSpectrum.total spectrum) disperser

/// The count rates of a source whose f_λ is the thumbnail's at every wavelength.
let flatModel (disperser: Disperser) : Grid<float> =
    Disperser.model InputSpectrum.flat disperser

/// An exposure of that spectrum, with Gaussian noise in each pixel. Each seed is another exposure.
let simulate (seed: int) (noise: float) (spectrum: Spectrum) (disperser: Disperser) : Beam =
    Check.positive "the noise" noise
    Simulation.beam seed noise spectrum disperser

// Settings

/// Those of `grizli fit`. The range of redshifts and the steps are those of the object's instrument.
let defaults: Settings = Settings.defaults

let private withSearch (change: ScanRules -> ScanRules) (settings: Settings) : Settings =
    { settings with
        Search = change settings.Search }

/// Integrates over the fits at each redshift, for intervals and errors that mean what they say.
let calibrated (settings: Settings) : Settings =
    settings
    |> withSearch (fun rules ->
        { rules with
            Method = FitMethod.Calibrated })

/// For the calibrated method: how far all wavelengths of a source may be off, in pixels.
let withWavelengthError (pixels: float) (settings: Settings) : Settings =
    settings |> withSearch (fun rules -> { rules with WavelengthError = pixels })

let withRange (low: float, high: float) (settings: Settings) : Settings =
    { settings with
        RedshiftRange = Some(struct (low, high)) }

/// The coarse and the fine step in ln(1 + z).
let withSteps (coarse: float, fine: float) (settings: Settings) : Settings =
    { settings with
        RedshiftSteps = Some(struct (coarse, fine)) }

let withPrior (redshifts: float[]) (density: float[]) (settings: Settings) : Settings =
    settings
    |> withSearch (fun rules ->
        { rules with
            Prior = Some(Prior.create redshifts density) })

/// An angle is left out if its χ² / DoF is this many times another's of the same grism. Zero for never.
let withBadAngleThreshold (threshold: float) (settings: Settings) : Settings = { settings with BadAngle = threshold }

/// How strongly contaminated pixels lose weight, and the fraction of the data that is added to their errors.
let withWeights (fcontam: float, systematicError: float) (settings: Settings) : Settings =
    { settings with
        Mask =
            { settings.Mask with
                ContaminationFactor = fcontam
                SystematicError = systematicError } }

/// The least flat model and the least sensitivity of a fitted pixel, as fractions of their peaks.
let withLimits (minMask: float, minSensitivity: float) (settings: Settings) : Settings =
    { settings with
        Mask =
            { settings.Mask with
                MinModel = minMask
                MinSensitivity = minSensitivity } }

// Beams and masks

/// One object, from its beams. An exposure that comes twice counts once.
let target (beams: Beam seq) : Target =
    Target.combine [| Target.create "group" None [||] (Array.ofSeq beams) |]

let mapBeams (change: Beam -> Beam) (target: Target) : Target = Target.mapBeams change target

/// Leaves out of every fit the pixels for whose row and column the function is true.
let exclude (isExcluded: int -> int -> bool) (beam: Beam) : Beam = Beam.exclude isExcluded beam

/// The same beam with other count rates, of the same shape. Its errors, flags and contamination stay.
let withScience (science: float[,]) (beam: Beam) : Beam = Beam.withScience (gridOf science) beam

/// The pixels that a fit uses.
let mask (settings: Settings) (beam: Beam) : Grid<bool> =
    Mask.fitted (Mask.apply settings.Mask beam)

/// The optimal extraction of a beam, after its contamination is subtracted.
let extract (settings: Settings) (beam: Beam) : Extraction = Extraction.ofBeam settings.Mask beam

// Photometry

/// A flux through a filter, as f_λ with its 1 σ error.
let photometry (filter: string, throughput: Spectrum) (flux: float, error: float) : PhotometricPoint =
    { Filter = filter
      Throughput = throughput
      Flux = flux
      Error = error }

/// Replaces the photometry, and adds 2% of each flux to its error. A point that is not finite is left out.
let withPhotometry (points: PhotometricPoint seq) (target: Target) : Target =
    Target.withPhotometry Target.PhotometryFloor (Array.ofSeq points) target

// Templates

/// A rest-frame f_λ. A name that begins with "line " makes it an emission line, which should have unit flux.
let template (name: string) (spectrum: Spectrum) : Template = Template.create name spectrum

/// A line of the built-in table, such as "OIII", with its FWHM in km/s.
let line (fwhm: float) (name: string) : Template = Lines.named fwhm name

let templateSet (templates: Template seq) : TemplateSet =
    TemplateSet.create None (Array.ofSeq templates)

let addTemplates (templates: Template seq) (set: TemplateSet) : TemplateSet =
    { TemplateSet.create set.Igm (Array.append set.TemplatesValue (Array.ofSeq templates)) with
        LineSet = set.LineSet }

/// Analytic continua: with line complexes for the scan, and with free lines for the best redshift.
/// A fit gives these lines the width that suits the object's instrument.
let builtInTemplates () : TemplateSet * TemplateSet =
    let continua = Continua.builtIn ()
    UsualLines.create LineSet.Complexes None continua, UsualLines.create LineSet.Free None continua

// Fits

/// The best mixture of the templates at one redshift.
let fitAt (settings: Settings) (solver: Solver) (set: TemplateSet) (z: float) (target: Target) : TemplateFit =
    let data = Dataset.create Work.serial settings.Mask target

    TemplateFit.at
        { settings.LineFit with
            Solver = solver }
        (Settings.resolve settings set set target).LineTemplates
        data.Observations
        z

let private fitOn (work: Work) (settings: Settings) (forScan, forLines) (target: Target) : ObjectFit =
    let plan = Settings.resolve settings forScan forLines target

    Dataset.create work settings.Mask target
    |> Recipe.run work (Library.builtIn, Stars.builtIn) (System.Action ignore) plan

/// Finds the redshift with the first set of templates, and measures the lines there with the second.
let fit (settings: Settings) (forScan: TemplateSet, forLines: TemplateSet) (target: Target) : ObjectFit =
    fitOn Work.serial settings (forScan, forLines) target

/// Fits objects on some threads, which change no result. Threads beyond one for each object share the scans.
let fitAll
    (threads: int)
    (settings: Settings)
    (forScan: TemplateSet, forLines: TemplateSet)
    (targets: Target seq)
    : ObjectFit[] =
    let all, on =
        Array.ofSeq targets, (fun count -> { Work.serial with Threads = count })

    let each = on (max 1 (threads / max 1 all.Length))
    Work.map (on threads) (fitOn each settings (forScan, forLines)) all

/// The observed f_λ of a fit's templates.
let bestSpectrum (fit: TemplateFit) : Spectrum = TemplateFit.spectrum fit

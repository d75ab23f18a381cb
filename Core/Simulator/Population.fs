namespace Grizli.Functional.Core

open System

/// An imaging filter that passes all photons between two wavelengths.
[<RequireQualifiedAccess>]
type internal Passband =
    { Name: string
      Low: float
      High: float }

/// What is known of a source to simulate. The rest is drawn at random.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal SourceRequest =
    {
        Id: int64
        Position: SkyPoint
        IsStar: bool
        /// AB, in the scene's band.
        Magnitude: float option
        Redshift: float option
        HalfLightRadius: float option
        Index: float option
        AxisRatio: float option
        Angle: float option
        /// f_λ in the source's own frame. It is scaled to the magnitude, if there is one.
        Spectrum: Spectrum option
        /// Observed line fluxes, in erg/s/cm². They replace drawn lines of the same names.
        Lines: (string * float)[]
    }

/// A made-up source, with all that is true of it.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal SyntheticSource =
    {
        Id: int64
        Position: SkyPoint
        IsStar: bool
        Magnitude: float
        Redshift: float
        Profile: Profile
        Components: GaussianComponent[]
        Lines: (string * float)[]
        /// The total observed f_λ, valid between the two wavelengths given. It is made on demand, as a field has too
        /// many spectra to keep.
        Between: float -> float -> Spectrum
        /// The two parts of that spectrum.
        ContinuumBetween: float -> float -> Spectrum
        LinesBetween: float -> float -> Spectrum
    }

/// Which random sources a scene has.
[<RequireQualifiedAccess>]
type internal PopulationRules =
    {
        Brightest: float
        Faintest: float
        /// The number of galaxies, as a multiple of the real sky's counts.
        Density: float
        StarDensity: float
        LowRedshift: float
        HighRedshift: float
    }

module internal Passband =
    let pivot (band: Passband) : float =
        sqrt (0.5 * (band.High * band.High - band.Low * band.Low) / log (band.High / band.Low))

    /// The mean f_λ, weighted by photons.
    let mean (band: Passband) (spectrum: Spectrum) : float =
        let edges =
            Array.init 33 (fun k -> band.Low + (band.High - band.Low) * float k / 32.0)

        Spectrum.integrals edges spectrum
        |> Array.mapi (fun k energy -> energy * (edges[k] + edges[k + 1]))
        |> Array.sum
        |> fun sum -> sum / (band.High * band.High - band.Low * band.Low)

    /// The mean f_λ of an AB magnitude.
    let flux (band: Passband) (magnitude: float) : float = AbSystem.flux (pivot band) magnitude

/// Galaxies and stars with about the counts, redshifts, sizes and colours of a deep field at 1.4 µm.
module internal Population =
    let defaults: PopulationRules =
        { Brightest = 16.0
          Faintest = 26.0
          Density = 1.0
          StarDensity = 1.0
          LowRedshift = 0.1
          HighRedshift = 3.3 }

    let defaultRequest (id: int64) (position: SkyPoint) : SourceRequest =
        { Id = id
          Position = position
          IsStar = false
          Magnitude = None
          Redshift = None
          HalfLightRadius = None
          Index = None
          AxisRatio = None
          Angle = None
          Spectrum = None
          Lines = [||] }

    /// The number of galaxies per square arcminute and magnitude.
    let private galaxyCounts (magnitude: float) : float =
        3.8 * 10.0 ** ((if magnitude < 20.0 then 0.45 else 0.22) * (magnitude - 20.0))

    let private starCounts (magnitude: float) : float =
        0.07 * 10.0 ** (0.08 * (magnitude - 18.0))

    let private checkMagnitudes (rules: PopulationRules) : unit =
        if
            not (
                rules.Brightest >= 0.0
                && rules.Brightest < rules.Faintest
                && rules.Faintest <= 35.0
            )
        then
            Check.fail $"the magnitudes must rise within 0 to 35, not run from {rules.Brightest} to {rules.Faintest}"

    /// The magnitude of one galaxy, drawn from the number counts by rejection.
    let drawMagnitude (rules: PopulationRules) (random: Random) : float =
        checkMagnitudes rules

        Seq.initInfinite (fun _ -> RandomStreams.between rules.Brightest rules.Faintest random)
        |> Seq.find (fun magnitude ->
            RandomStreams.chance (galaxyCounts magnitude / galaxyCounts rules.Faintest) random)

    /// Sources at random over an image, numbered from the brightest.
    let scatter (seed: int) (rules: PopulationRules) (area: Wcs) : SourceRequest[] =
        Check.notNegative "the density of galaxies" rules.Density
        Check.notNegative "the density of stars" rules.StarDensity
        checkMagnitudes rules

        let random = RandomStreams.stream seed "places" 0L

        let arcminutes =
            float area.Rows * float area.Columns * pown (Wcs.pixelScale area / 60.0) 2

        let step = (rules.Faintest - rules.Brightest) / 200.0

        let bins =
            [| for k in 0..199 do
                   let magnitude = rules.Brightest + step * (float k + 0.5)
                   magnitude, false, rules.Density * galaxyCounts magnitude * step * arcminutes
                   magnitude, true, rules.StarDensity * starCounts magnitude * step * arcminutes |]

        let total = bins |> Array.sumBy (fun (_, _, expected) -> expected)

        if total > 2e6 then
            Check.fail $"the scene would have {total:F0} sources; the limit is two million"

        [| for magnitude, isStar, expected in bins do
               if expected > 0.0 then
                   for _ in 1 .. MathNet.Numerics.Distributions.Poisson.Sample(random, expected) do
                       magnitude + step * RandomStreams.between -0.5 0.5 random, isStar |]
        |> Array.sort
        |> Array.mapi (fun i (magnitude, isStar) ->
            let anywhere (length: int) =
                RandomStreams.between -0.5 (float length - 0.5) random

            { defaultRequest (int64 i + 1L) (Wcs.toSky area (PixelPoint(anywhere area.Columns, anywhere area.Rows))) with
                IsStar = isStar
                Magnitude = Some magnitude })

    /// Draws from dN/dz ∝ z² exp(−(z / z₀)^1.5), whose median of 1.41 z₀ grows with magnitude. If twenty draws all miss
    /// the scene's range, the redshift is uniform in that range.
    let private drawRedshift (rules: PopulationRules) (magnitude: float) (random: Random) : float =
        let median =
            Curves.interpolate [| 15.0; 18.0; 22.0; 24.0; 26.0 |] [| 0.12; 0.33; 0.95; 1.3; 1.6 |] magnitude

        Seq.init 20 (fun _ ->
            median / 1.41
            * (-log((1.0 - random.NextDouble()) * (1.0 - random.NextDouble()))) ** (1.0 / 1.5))
        |> Seq.tryFind (fun z -> z >= rules.LowRedshift && z <= rules.HighRedshift)
        |> Option.defaultWith (fun () -> RandomStreams.between rules.LowRedshift rules.HighRedshift random)

    /// Discs are larger, flatter and knottier than passive galaxies. One whose radius is given has no knots.
    let private drawShape
        (request: SourceRequest)
        (magnitude: float)
        (isPassive: bool)
        (random: Random)
        : Profile * GaussianComponent[] =
        let size, index, flattest = if isPassive then 0.2, 3.5, 0.45 else 0.36, 1.1, 0.22

        let radius =
            size * 10.0 ** (-0.1 * (magnitude - 22.0)) * RandomStreams.scatter 0.17 random

        let index =
            Math.Clamp(round (10.0 * index * RandomStreams.scatter 0.13 random) / 10.0, 0.5, 6.0)

        let ratio =
            sqrt (flattest * flattest + (1.0 - flattest * flattest) * pown (random.NextDouble()) 2)

        let profile: Profile =
            { HalfLightRadius =
                if request.IsStar then
                    0.0
                else
                    defaultArg request.HalfLightRadius radius
              Index = defaultArg request.Index index
              AxisRatio = defaultArg request.AxisRatio ratio
              Angle = defaultArg request.Angle (RandomStreams.between 0.0 180.0 random) }

        let knots =
            Array.init
                (if isPassive || request.HalfLightRadius.IsSome then
                     0
                 else
                     random.Next 4)
                (fun _ ->
                    RandomStreams.between 0.01 0.06 random,
                    RandomStreams.normal 0.0 0.8 random,
                    RandomStreams.normal 0.0 0.8 random)

        profile, Morphology.create profile knots

    /// A continuum and lines, in the same arbitrary units. Faint and distant galaxies have stronger lines, of higher
    /// excitation, and less dust.
    let private drawGalaxy ages (magnitude: float) (z: float) (isPassive: bool) (random: Random) =
        let faintness = magnitude - 22.5

        let dust =
            (if isPassive then 0.1 else 0.55 * 10.0 ** (-0.1 * faintness))
            * RandomStreams.scatter 0.3 random
            |> min 3.0

        let continuum =
            StellarContinuum.galaxy (StellarContinuum.draw ages isPassive dust random) z

        let width =
            28.0
            * (1.0 + min z 5.0) ** 1.7
            * 10.0 ** (0.07 * faintness)
            * RandomStreams.scatter 0.28 random

        let at = 6565.0 * (1.0 + z)

        let haFlux =
            min width 1500.0 * (1.0 + z) * Spectrum.valueAt (continuum at at) (at * 0.9999)

        let excitation =
            Math.Clamp(RandomStreams.normal (0.28 + 0.09 * faintness + 0.13 * z) 0.17 random, 0.0, 1.0)

        let lines =
            NebularLines.draw excitation (dust * RandomStreams.between 1.0 2.2 random) random

        continuum,
        lines
        |> Array.map (fun (name, ratio) -> name, (if isPassive then 0.0 else haFlux * ratio))

    /// Zero beyond its samples, so that a bin which it partly covers still gets its light.
    let private extended (spectrum: Spectrum) : Spectrum =
        { WavelengthValue =
            Array.concat
                [ [| -1e9; spectrum.First - 1e-6 |]
                  spectrum.WavelengthValue
                  [| spectrum.Last + 1e-6; 1e12 |] ]
          FluxValue = Array.concat [ [| 0.0; 0.0 |]; spectrum.FluxValue; [| 0.0; 0.0 |] ] }

    let private check (rules: PopulationRules) (request: SourceRequest) : unit =
        Check.notNegative "the lowest redshift" rules.LowRedshift
        Check.notNegative "the span of the redshifts" (rules.HighRedshift - rules.LowRedshift)
        Check.finite "the right ascension" request.Position.Ra
        Check.notNegative "the distance from the pole" (90.0 - abs request.Position.Dec)
        request.Redshift |> Option.iter (Check.notNegative "the redshift")

        request.Lines
        |> Array.iter (fun (name, flux) -> Check.notNegative $"the flux of {(LineTable.find name).Name}" flux)

        match request.Magnitude with
        | Some magnitude when not (magnitude > -5.0 && magnitude < 50.0) ->
            Check.fail $"the magnitude must be from -5 to 50, not {magnitude}"
        | None when request.Spectrum.IsNone -> Check.fail "it needs a magnitude or a spectrum"
        | _ -> ()

    /// Draws whatever a request leaves open, from random streams that depend only on the seed and the id. `ages` is a
    /// `StellarContinuum.library`.
    let realise
        (seed: int)
        (rules: PopulationRules)
        (ages: float[][])
        (band: Passband)
        (request: SourceRequest)
        : SyntheticSource =
        check rules request

        let streamFor (purpose: string) =
            RandomStreams.stream seed purpose request.Id

        let guess = defaultArg request.Magnitude 22.0

        let z =
            match request.Redshift with
            | Some z -> z
            | None when request.IsStar || request.Spectrum.IsSome -> 0.0
            | None -> drawRedshift rules guess (streamFor "redshift")

        let isPassive =
            RandomStreams.chance (Math.Clamp(0.25 - 0.07 * (guess - 22.0), 0.04, 0.45)) (streamFor "kind")
            && request.Lines |> Array.forall (fun (_, flux) -> flux = 0.0)

        let continuum, drawn =
            match request.Spectrum with
            | Some given ->
                (fun low high -> Spectrum.crop (low / (1.0 + z)) (high / (1.0 + z)) given |> Spectrum.redshift z), [||]
            | None when request.IsStar ->
                let kelvin = 2900.0 * 3.2 ** pown ((streamFor "spectrum").NextDouble()) 2
                (fun low high -> Spectrum.crop low high (StellarContinuum.star kelvin)), [||]
            | None -> drawGalaxy ages guess z isPassive (streamFor "spectrum")

        let fwhm = 220.0 * RandomStreams.scatter 0.15 (streamFor "width")

        let compose (scale: float) (lines: (string * float)[]) (low: float) (high: float) =
            NebularLines.spectra fwhm z low high lines
            |> Array.append [| extended (Spectrum.scale scale (continuum low high)) |]
            |> Spectrum.sum

        let inBand scale lines =
            Passband.mean band (compose scale lines band.Low band.High)

        let free =
            drawn
            |> Array.filter (fun (name, _) -> request.Lines |> Array.forall (fst >> (<>) name))

        let own, fromLines = inBand 1.0 free, inBand 0.0 request.Lines

        let scale =
            match request.Magnitude with
            | Some magnitude -> (Passband.flux band magnitude - fromLines) / own
            | None -> 1.0

        if not (scale >= 0.0 && scale * own + fromLines > 0.0 && Double.IsFinite scale) then
            Check.fail $"it has no light in {band.Name}, or more in its lines than its magnitude allows"

        let magnitude = -2.5 * log10 ((scale * own + fromLines) / Passband.flux band 0.0)

        let lines =
            free
            |> Array.map (fun (name, flux) -> name, scale * flux)
            |> Array.append request.Lines

        let profile, components = drawShape request magnitude isPassive (streamFor "shape")

        { Id = request.Id
          Position = request.Position
          IsStar = request.IsStar
          Magnitude = defaultArg request.Magnitude magnitude
          Redshift = z
          Profile = profile
          Components = components
          Lines = lines
          Between = compose scale lines
          ContinuumBetween = compose scale [||]
          LinesBetween = compose 0.0 lines }

    /// Realises every request. An error's message names the source.
    let realiseAll
        (work: Work)
        (seed: int)
        (rules: PopulationRules)
        (continua: Spectrum[])
        (band: Passband)
        (requests: SourceRequest[])
        : SyntheticSource[] =
        for id, count in requests |> Array.countBy _.Id do
            if count > 1 || id < 1L || id > int64 Int32.MaxValue then
                Check.fail $"source {id}: ids must be from 1 to {Int32.MaxValue}, and each must come once"

        let ages = StellarContinuum.library continua

        let one (request: SourceRequest) =
            try
                realise seed rules ages band request
            with :? ArgumentException as error ->
                Check.fail $"source {request.Id}: {error.Message}"

        Work.map work one requests

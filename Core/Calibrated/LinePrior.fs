/// The prior on emission-line fluxes: a Gaussian mixture over thirteen groups of lines, whose components are kinds of
/// galaxy at different dust and equivalent width. Fluxes are in units of an Hα line with an equivalent width of 1 Å.
/// The line ratios are round figures along the usual sequence of excitation.
module internal Grizli.Functional.Core.LinePrior

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

type private Kind =
    {
        /// The kind's share of the galaxies that have lines.
        Share: float
        /// The median rest-frame equivalent width of Hα, in Å. `WidthScatter` is the σ of its logarithm.
        Width: float
        WidthScatter: float
        /// The σ of each group's flux, as a fraction of its mean for this kind and equivalent width.
        Scatter: float
    }

/// The kinds of galaxy, from metal-rich to metal-poor. The last is a broad class for all else, such as active nuclei.
let private kinds: Kind[] =
    let kind share width widthScatter scatter =
        { Share = share
          Width = width
          WidthScatter = widthScatter
          Scatter = scatter }

    [| kind 0.28 25.0 0.9 0.3
       kind 0.37 80.0 0.9 0.3
       kind 0.22 220.0 0.9 0.3
       kind 0.08 650.0 0.9 0.3
       kind 0.05 100.0 1.4 0.7 |]

/// What is expected of a galaxy's lines before its spectrum is seen.
[<Struct>]
type Expectation =
    {
        /// The mean and the σ of the logarithm of Hα's equivalent width in Å.
        LogWidth: float
        LogScatter: float
        /// The chance that it has no lines at all.
        Passive: float
    }

/// The kinds taken together.
let usual: Expectation =
    { LogWidth = log 85.0
      LogScatter = 1.35
      Passive = 0.2 }

/// For a galaxy of some magnitude, if that is known, at a redshift. Equivalent widths grow as (1 + z)^1.5 (Fumagalli et
/// al. 2012, ApJ 757, L22), here until z = 5. Faint galaxies are seldom passive.
let atRedshift (magnitude: float option) (z: float) : Expectation =
    { LogWidth = usual.LogWidth + 1.5 * log (Math.Clamp(1.0 + z, 1.0, 6.0) / 2.0)
      LogScatter = 1.15
      Passive =
        magnitude
        |> Option.map (Curves.interpolate [| 21.0; 25.0 |] [| 0.28; 0.06 |])
        |> Option.defaultValue usual.Passive }

/// For a galaxy whose colours imply some equivalent width.
let ofImpliedWidth (width: float) : Expectation =
    { LogWidth = log (Math.Clamp(width, 5.0, 2000.0))
      LogScatter = 0.9
      Passive = 0.03 + 0.6 / (1.0 + pown (width / 10.0) 2) }

/// The flux of an Hα whose equivalent width at rest is 1 Å, on a continuum that falls as 1/λ through an f_λ at some
/// wavelength.
let unitFlux (level: float) (wave: float) : float =
    level * wave / fst (LineTable.find "Ha").Parts[0]

/// The lines of each group with their fixed ratios, and for each kind the first one's flux over Hα's before dust.
let private groups: ((string * float) list * float[])[] =
    [| [ "Ha", 1.0 ], Array.create 5 1.0
       [ "OI-6302", 1.0; "HeI-5877", 1.0 ], Array.create 5 0.035
       [ "NII", 1.0 ], [| 0.5; 0.22; 0.09; 0.03; 1.0 |]
       [ "SII", 1.0 ], [| 0.3; 0.23; 0.14; 0.06; 0.45 |]
       [ "Hb", 1.0
         "Hg", 0.43
         "Hd", 0.22
         "H7", 0.13
         "H8", 0.09
         "H9", 0.06
         "H10", 0.04 ],
       Array.create 5 0.35
       [ "OIII", 1.0 ], [| 0.2; 0.7; 1.7; 2.8; 2.5 |]
       [ "OII", 1.0 ], [| 0.7; 1.1; 1.0; 0.5; 0.8 |]
       [ "NeIII-3867", 1.0; "NeIII-3968", 0.3 ], [| 0.02; 0.05; 0.11; 0.18; 0.25 |]
       [ "SIII", 1.0 ], [| 0.18; 0.22; 0.22; 0.15; 0.3 |]
       [ "HeI-1083", 1.0 ], [| 0.06; 0.08; 0.11; 0.16; 0.25 |]
       [ "PaB", 1.0
         "PaA", 2.1
         "PaG", 0.55
         "PaD", 0.34
         "BrA", 0.5
         "BrB", 0.28
         "BrG", 0.17 ],
       Array.create 5 0.057
       [ "Lya", 1.0 ], [| 0.05; 0.3; 1.5; 3.0; 6.0 |]
       [ "CIII-1908", 1.0
         "CIV-1549", 1.0
         "MgII", 0.8
         "HeII-1640", 0.4
         "NV-1240", 0.3
         "OIII-1663", 0.3 ],
       [| 0.01; 0.02; 0.06; 0.15; 0.8 |] |]

let groupCount: int = groups.Length

/// A template for each group of lines, in which the group's first line has unit flux.
let templates (fwhm: float) : Template[] =
    [| for lines, _ in groups do
           let parts =
               [| for name, flux in lines -> Spectrum.scale flux (Lines.named fwhm name).Spectrum |]

           Template.create (Template.LinePrefix + fst lines.Head) (Spectrum.sum parts) |]

/// The fraction of a line that passes some magnitudes of dust in V, over the fraction of Hα that does.
let private reddening (dust: float) (line: string) : float =
    let attenuation (name: string) =
        Continua.attenuation (fst (LineTable.find name).Parts[0])

    10.0 ** (-0.4 * dust * (attenuation line - attenuation "Ha"))

let private usualTemplates = lazy templates Lines.DefaultFwhm

/// All the lines of a typical galaxy with some equivalent width of Hα, whose flux is 1. Most of Lyα is absorbed.
let typical (width: float) : Spectrum =
    let logWidths = kinds[..3] |> Array.map (fun kind -> log kind.Width)

    (groups, usualTemplates.Value)
    ||> Array.map2 (fun (lines, ratios) template ->
        let name = fst lines.Head

        let ratio =
            Curves.interpolate logWidths ratios[..3] (log (max 1.0 width))
            * reddening 0.8 name

        Spectrum.scale (if name = "Lya" then 0.3 * ratio else ratio) template.Spectrum)
    |> Spectrum.sum

/// `Means` and `Sigmas` have all components of one group after another.
[<NoComparison; ReferenceEquality>]
type private Mixture =
    { LogWeights: float[]
      LogWidths: float[]
      Means: float[]
      Sigmas: float[] }

/// The components: each kind with little dust and with much, at sixteen equivalent widths. These are a factor of 1.6
/// apart, which the scatter of each component bridges.
let private mixture: Lazy<Mixture> =
    lazy
        (let step = log 1.6

         let components =
             [| for k, kind in Array.indexed kinds do
                    for dust in [ 0.3; 1.4 ] do
                        let ratios =
                            groups
                            |> Array.map (fun (lines, ratio) -> ratio[k] * reddening dust (fst lines.Head))

                        for i in 0..15 do
                            let offset = (float i - 7.5) * step

                            let density =
                                MathNet.Numerics.Distributions.Normal.PDF(0.0, kind.WidthScatter, offset)

                            0.5 * kind.Share * density * step,
                            Array.map ((*) (kind.Width * exp offset)) ratios,
                            kind.Scatter |]

         let byGroup (factor: float -> float) =
             [| for group in 0 .. groups.Length - 1 do
                    for _, means, scatter in components -> factor scatter * means[group] |]

         { LogWeights = components |> Array.map (fun (weight, _, _) -> log weight)
           LogWidths = components |> Array.map (fun (_, means, _) -> log means[0])
           Means = byGroup (fun _ -> 1.0)
           Sigmas = byGroup id })

/// ln of each component's weight, once the distribution of equivalent widths is moved to the expected one.
let private findLogWeights (expected: Expectation) (logs: float[]) : unit =
    let prior = mixture.Value
    need prior.LogWeights.Length logs
    let mutable total = Vector512<float>.Zero

    for batch in 0 .. logs.Length / Count - 1 do
        let widths = load prior.LogWidths (batch * Count)
        let before = (widths - Vector512.Create usual.LogWidth) * (1.0 / usual.LogScatter)

        let after =
            (widths - Vector512.Create expected.LogWidth) * (1.0 / expected.LogScatter)

        let own =
            load prior.LogWeights (batch * Count) + (before * before - after * after) * 0.5

        store logs (batch * Count) own
        total <- total + Vector512.Exp own

    let scale = log ((1.0 - expected.Passive) / Vector512.Sum total)

    for i in 0 .. logs.Length - 1 do
        logs[i] <- logs[i] + scale

/// The weight, the means and the σ of each component. A last one, with the rest of the weight, has no lines.
let components (expected: Expectation) : (float * float[] * float[])[] =
    let count = mixture.Value.LogWeights.Length

    let own (values: float[]) (index: int) =
        Array.init groups.Length (fun group -> values[group * count + index])

    let logs = Array.zeroCreate count
    findLogWeights expected logs

    Array.append
        (logs
         |> Array.mapi (fun i weight -> exp weight, own mixture.Value.Means i, own mixture.Value.Sigmas i))
        [| expected.Passive, Array.zeroCreate groups.Length, Array.zeroCreate groups.Length |]

/// ln ∫ exp(t·y − ½ yᵀ S y) p(y) dy over the fluxes y of the groups that are `seen`. Each component is a Gaussian
/// integral, and eight are done at once.
let private integrate
    (passive: float, logWeights: float[])
    (work: float[])
    (seen: int[])
    (s: float[])
    (t: float[])
    : float =
    let n, prior, one, half =
        seen.Length, mixture.Value, Vector512<float>.One, Vector512.Create 0.5

    let count = prior.LogWeights.Length
    Check.sameLength "the matrix of the lines" (n * n) s.Length
    Check.sameLength "the lines' products with the data" n t.Length

    // `work` holds the matrix 1 + σ S σ, then σ (t − S μ), μ and σ; each entry has a lane for each component. Then come
    // each component's exponent and determinant.
    let projections, means, sigmas =
        n * n * Count, (n + 1) * n * Count, (n + 2) * n * Count

    let exponents = (n + 3) * n * Count
    let determinants = exponents + count
    let mutable highest = Vector512.Create(log passive)
    need (determinants + count) work
    need count logWeights

    for batch in 0 .. count / Count - 1 do
        let mutable sum = load logWeights (batch * Count)
        let mutable determinant = one

        for i in 0 .. n - 1 do
            store work (means + i * Count) (load prior.Means (seen[i] * count + batch * Count))
            store work (sigmas + i * Count) (load prior.Sigmas (seen[i] * count + batch * Count))

        for i in 0 .. n - 1 do
            let sigma = load work (sigmas + i * Count)
            let mutable product = Vector512<float>.Zero

            for j in 0 .. n - 1 do
                product <- fma (splat s (i * n + j)) (load work (means + j * Count)) product

            for j in i .. n - 1 do
                store work ((i * n + j) * Count) (splat s (i * n + j) * sigma * load work (sigmas + j * Count))

            store work (projections + i * Count) (sigma * (splat t i - product))
            sum <- fma (load work (means + i * Count)) (splat t i - half * product) sum

        for k in 0 .. n - 1 do
            let pivot, projection =
                one
                + Vector512.MaxNative(Vector512<float>.Zero, load work ((k * n + k) * Count)),
                load work (projections + k * Count)

            let inverse = one / pivot
            determinant <- determinant * pivot
            sum <- fma (half * projection) (projection * inverse) sum

            for i in k + 1 .. n - 1 do
                let share = -load work ((k * n + i) * Count) * inverse
                addTo work (projections + i * Count) (share * projection)

                for j in i .. n - 1 do
                    addTo work ((i * n + j) * Count) (share * load work ((k * n + j) * Count))

        store work (exponents + batch * Count) sum
        store work (determinants + batch * Count) determinant
        highest <- Vector512.MaxNative(highest, sum)

    store work 0 highest
    let mutable top = work[0]
    let mutable total = Vector512<float>.Zero

    for lane in 1 .. Count - 1 do
        top <- Double.MaxNative(top, work[lane])

    for batch in 0 .. count / Count - 1 do
        let exponent = load work (exponents + batch * Count) - Vector512.Create top
        let height = Vector512.Exp(Vector512.MaxNative(exponent, Vector512.Create -500.0))
        total <- total + height / Vector512.Sqrt(load work (determinants + batch * Count))

    top + log (Vector512.Sum total + passive * exp -top)

/// Makes a function, for one thread, that gives that logarithm for an expectation, the groups that are seen, S and t.
let evaluator () : Expectation -> int[] -> float[] -> float[] -> float =
    let count = mixture.Value.LogWeights.Length
    let logWeights, last = Array.zeroCreate count, ref ValueNone

    let work =
        Array.zeroCreate ((groups.Length + 3) * groups.Length * Count + 2 * count)

    fun expected seen s t ->
        match last.Value with
        | ValueSome(known: Expectation) when known.Equals expected -> ()
        | _ ->
            findLogWeights expected logWeights
            last.Value <- ValueSome expected

        if seen.Length = 0 then
            0.0
        else
            integrate (expected.Passive, logWeights) work seen s t

/// The most σ for which negative flux at a line's position counts.
[<Literal>]
let private MaxDipSigmas = 3.0

/// Limits the effect of negative flux, such as an oversubtracted neighbour leaves. The prior's Gaussians have tails
/// below zero, so a deep dip would count as a line. This returns `t` for data that are moved towards the best
/// non-negative lines, until no dip is deeper than `MaxDipSigmas`. All residuals shrink by one factor, so that `t`
/// stays consistent for lines that share a pixel or a filter.
let withoutDips (s: float[]) (t: float[]) : float[] =
    let n = t.Length
    let mutable hasDip = false

    for i in 0 .. n - 1 do
        hasDip <- hasDip || t[i] <= -MaxDipSigmas * sqrt (Math.Max(1e-300, s[i * n + i]))

    if not hasDip then
        t
    else
        let norms = Array.init n (fun i -> sqrt (Math.Max(1e-300, s[i * n + i])))
        let projections = Array.map2 (/) t norms
        let g = s |> Array.mapi (fun k value -> value / norms[k / n] / norms[k % n])

        let best =
            LeastSquares.bounded g projections (Array.zeroCreate n) (Array.create n infinity)

        let dips =
            projections
            |> Array.mapi (fun i projection -> Kernels.inner n (struct (g, i * n)) best 0 - projection)

        let filled = 1.0 - MaxDipSigmas / Math.Max(MaxDipSigmas, Array.max dips)
        t |> Array.mapi (fun i value -> value + filled * norms[i] * dips[i])

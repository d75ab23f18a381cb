/// What the emission lines of galaxies are like: a mixture of Gaussians over the fluxes of thirteen groups of lines, in units
/// of the flux of an Hα whose equivalent width is 1 Å. The figures are round ones, along the usual sequence of excitation.
module internal Grizli.Functional.Core.LinePrior

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

type private Kind =
    {
        /// Of the galaxies that have lines.
        Share: float
        /// Of Hα at rest, in Å, and the σ of its logarithm.
        Width: float
        WidthScatter: float
        /// The σ of each group's flux, as a fraction of what the kind and the width make it.
        Scatter: float
    }

/// From rich in metals to poor, and then anything else, such as an active nucleus.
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

/// The share of galaxies with no lines at all.
[<Literal>]
let private Passive = 0.2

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

/// One for each group, in which its first line has unit flux.
let templates (fwhm: float) : Template[] =
    [| for lines, _ in groups do
           let parts =
               [| for name, flux in lines -> Spectrum.scale flux (Lines.named fwhm name).Spectrum |]

           Template.create (Template.LinePrefix + fst lines.Head) (Spectrum.sum parts) |]

/// `Means` and `Sigmas` have all components of one group after another.
[<NoComparison; ReferenceEquality>]
type private Mixture =
    { LogWeights: float[]
      Means: float[]
      Sigmas: float[] }

/// Each kind behind little dust and much, at sixteen widths, which are as far apart as the scatter can bridge.
let private mixture: Lazy<Mixture> =
    lazy
        (let step = log 1.6

         let components =
             [| for k, kind in Array.indexed kinds do
                    for dust in [ 0.3; 1.4 ] do
                        let through (line: string) =
                            10.0
                            ** (-0.4 * dust * Continua.attenuation (fst (LineTable.find line).Parts[0]))

                        let ratios =
                            groups
                            |> Array.map (fun (lines, ratio) -> ratio[k] * through (fst lines.Head) / through "Ha")

                        for i in 0..15 do
                            let offset = (float i - 7.5) * step

                            let density =
                                MathNet.Numerics.Distributions.Normal.PDF(0.0, kind.WidthScatter, offset)

                            0.5 * (1.0 - Passive) * kind.Share * density * step,
                            Array.map ((*) (kind.Width * exp offset)) ratios,
                            kind.Scatter |]

         let byGroup (factor: float -> float) =
             [| for group in 0 .. groups.Length - 1 do
                    for _, means, scatter in components -> factor scatter * means[group] |]

         { LogWeights = components |> Array.map (fun (weight, _, _) -> log weight)
           Means = byGroup (fun _ -> 1.0)
           Sigmas = byGroup id })

/// The weight, the means and the σ of each component. A last one, with the rest of the weight, has no lines.
let components () : (float * float[] * float[])[] =
    let count = mixture.Value.LogWeights.Length

    let own (values: float[]) (place: int) =
        Array.init groups.Length (fun group -> values[group * count + place])

    Array.append
        (mixture.Value.LogWeights
         |> Array.mapi (fun i weight -> exp weight, own mixture.Value.Means i, own mixture.Value.Sigmas i))
        [| Passive, Array.zeroCreate groups.Length, Array.zeroCreate groups.Length |]

/// ln ∫ exp(t·y − ½ yᵀ S y) p(y) dy over the fluxes y of the groups that are `seen`. Each component is a Gaussian
/// integral, and eight are done at once.
let logEvidence (seen: int[]) (s: float[]) (t: float[]) : float =
    let n, prior, one, half =
        seen.Length, mixture.Value, Vector512<float>.One, Vector512.Create 0.5

    let count = prior.LogWeights.Length
    Check.sameLength "the matrix of the lines" (n * n) s.Length
    Check.sameLength "the lines' products with the data" n t.Length

    // The matrix 1 + σ S σ, then σ (t − S μ), μ and σ; each entry has a lane for each component.
    let work, logs =
        Array.zeroCreate<float> ((n + 3) * n * Count), Array.zeroCreate<float> count

    let pulls, means, sigmas = n * n * Count, (n + 1) * n * Count, (n + 2) * n * Count

    for batch in 0 .. count / Count - 1 do
        let mutable sum = load prior.LogWeights (batch * Count)
        let mutable determinant = one

        for i in 0 .. n - 1 do
            store work (means + i * Count) (load prior.Means (seen[i] * count + batch * Count))
            store work (sigmas + i * Count) (load prior.Sigmas (seen[i] * count + batch * Count))

        for i in 0 .. n - 1 do
            let sigma = load work (sigmas + i * Count)
            let mutable pushed = Vector512<float>.Zero

            for j in 0 .. n - 1 do
                pushed <- fma (splat s (i * n + j)) (load work (means + j * Count)) pushed

            for j in i .. n - 1 do
                store work ((i * n + j) * Count) (splat s (i * n + j) * sigma * load work (sigmas + j * Count))

            store work (pulls + i * Count) (sigma * (splat t i - pushed))
            sum <- fma (load work (means + i * Count)) (splat t i - half * pushed) sum

        for k in 0 .. n - 1 do
            let pivot, pull =
                one
                + Vector512.MaxNative(Vector512<float>.Zero, load work ((k * n + k) * Count)),
                load work (pulls + k * Count)

            let inverse = one / pivot
            determinant <- determinant * pivot
            sum <- fma (half * pull) (pull * inverse) sum

            for i in k + 1 .. n - 1 do
                let share = -load work ((k * n + i) * Count) * inverse
                addTo work (pulls + i * Count) (share * pull)

                for j in i .. n - 1 do
                    addTo work ((i * n + j) * Count) (share * load work ((k * n + j) * Count))

        store logs (batch * Count) (sum - half * Vector512.Log determinant)

    let top = Math.Max(log Passive, logs[Curves.indexOfMax logs])
    let mutable total = Vector512<float>.Zero

    for batch in 0 .. count / Count - 1 do
        total <-
            total
            + Vector512.Exp(
                Vector512.MaxNative(load logs (batch * Count) - Vector512.Create top, Vector512.Create -50.0)
            )

    top + log (Vector512.Sum total + Passive * exp -top)

/// A dip counts as so many σ at most.
[<Literal>]
let private Deepest = 3.0

/// `t` as if the data lay nearer to the best lines of positive flux, until no dip is deeper than that. The prior's Gaussians
/// have tails below zero, and would else take a hole, such as an oversubtracted neighbour leaves, for a line. All residuals
/// shrink alike: lines that share a pixel or a filter could not be told different things by any data.
let withoutDips (s: float[]) (t: float[]) : float[] =
    let n = t.Length
    let norms = Array.init n (fun i -> sqrt (Math.Max(1e-300, s[i * n + i])))
    let pulls = Array.map2 (/) t norms

    if pulls |> Array.forall (fun pull -> pull > -Deepest) then
        t
    else
        let g = s |> Array.mapi (fun k value -> value / norms[k / n] / norms[k % n])

        let best =
            LeastSquares.bounded g pulls (Array.zeroCreate n) (Array.create n infinity)

        let dips =
            pulls
            |> Array.mapi (fun i pull -> Kernels.inner n (struct (g, i * n)) best 0 - pull)

        let filled = 1.0 - Deepest / Math.Max(Deepest, Array.max dips)
        t |> Array.mapi (fun i value -> value + filled * norms[i] * dips[i])

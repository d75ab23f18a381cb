namespace Grizli.Functional.Core

open System

/// The position of a bin's edge among the knots.
[<Struct>]
type internal KnotPosition =
    {
        Interval: int
        /// Å from the interval's start.
        Past: float32
    }

/// One interval of the antiderivative of a piecewise-linear curve. At u Å from the interval's start, the antiderivative
/// is Before + u · (Level + u · Bend).
[<Struct>]
type internal Piece =
    { mutable Before: float
      mutable Level: float
      mutable Bend: float }

/// The knots of a linear spline: a refined spectrum is linear between these wavelengths. The first and the last lie far
/// beyond any grism.
[<Sealed>]
type internal Knots(wave: float[]) =
    let halfWidth =
        Array.init (wave.Length - 1) (fun j -> 0.5 * (wave[j + 1] - wave[j]))

    let halfInverse = halfWidth |> Array.map (fun half -> 0.25 / half)

    member _.Wave: float[] = wave
    member _.Count: int = wave.Length

    /// The positions among the knots of some ascending wavelengths.
    member _.Locate(edges: float[]) : KnotPosition[] =
        let positions = Array.zeroCreate edges.Length
        let mutable j = Curves.interval wave edges[0]

        for e in 0 .. edges.Length - 1 do
            while j < wave.Length - 2 && wave[j + 1] <= edges[e] do
                j <- j + 1

            positions[e] <-
                { Interval = j
                  Past = float32 (edges[e] - wave[j]) }

        positions

    /// The width in Å of the bin that starts at `edge`.
    member inline knots.Width(positions: KnotPosition[], edge: int) : float =
        knots.Wave[positions[edge + 1].Interval] - knots.Wave[positions[edge].Interval]
        + (float positions[edge + 1].Past - float positions[edge].Past)

    /// Integrates the spline that has `values` at the knots from `first` on, and stores its antiderivative in `pieces`.
    member _.Accumulate(first: int, values: ReadOnlySpan<float>, pieces: Piece[]) : unit =
        let mutable sum = 0.0

        for i in 0 .. values.Length - 2 do
            let left, right = values[i], values[i + 1]
            let piece = &pieces[first + i]
            piece.Before <- sum
            piece.Level <- left
            piece.Bend <- halfInverse[first + i] * (right - left)
            sum <- sum + halfWidth[first + i] * (left + right)

    /// The adjoint of `Accumulate`: fills `values`.
    member _.Distribute(first: int, pieces: Piece[], values: Span<float>) : unit =
        let mutable later, carried = 0.0, 0.0

        for i = values.Length - 2 downto 0 do
            let piece = &pieces[first + i]
            let half, bend = halfWidth[first + i] * later, halfInverse[first + i] * piece.Bend
            values[i + 1] <- carried + half + bend
            carried <- half + piece.Level - bend
            later <- later + piece.Before

        values[0] <- carried

module internal Knots =
    /// The ends of every refined spectrum, in Å.
    [<Literal>]
    let Bluest = 1.0

    [<Literal>]
    let Reddest = 1e7

    /// Fills `bins` with the spline's integral over each bin. `rank` is each bin's index among the edges, and `upTo` is
    /// scratch.
    let integrate (pieces: Piece[]) (edges: KnotPosition[]) (rank: int[]) (upTo: float[]) (bins: float32[]) : unit =
        for e in 0 .. edges.Length - 1 do
            let piece = &pieces[edges[e].Interval]
            let u = float edges[e].Past
            upTo[e] <- piece.Before + u * (piece.Level + u * piece.Bend)

        for k in 0 .. rank.Length - 1 do
            let edge = rank[k]
            bins[k] <- float32 (upTo[edge + 1] - upTo[edge])

    /// The adjoint of `integrate`: adds to `pieces`.
    let scatter (bins: float32[]) (edges: KnotPosition[]) (rank: int[]) (ascending: float[]) (pieces: Piece[]) : unit =
        Span(ascending, 0, edges.Length).Clear()

        for k in 0 .. rank.Length - 1 do
            ascending[rank[k]] <- float bins[k]

        let mutable before = 0.0

        for e in 0 .. edges.Length - 1 do
            let piece = &pieces[edges[e].Interval]
            let u, share = float edges[e].Past, before - ascending[e]
            before <- ascending[e]
            piece.Before <- piece.Before + share
            piece.Level <- piece.Level + share * u
            piece.Bend <- piece.Bend + share * u * u

    /// The wavelength range in which the first order has over 1% of its peak sensitivity, and its mean dispersion there
    /// in Å per pixel.
    let private span (pointing: Pointing) : struct (float * float * float) =
        let order = Configuration.first pointing.Grism
        let lambda = (Pointing.lit 0.01 pointing order).WavelengthValue

        if lambda.Length < 2 then
            Check.fail $"order {order.Name} of {pointing.Grism.Name} has no sensitivity on its trace"

        Array.min lambda, Array.max lambda, (Array.max lambda - Array.min lambda) / float (lambda.Length - 1)

    /// A wavelength grid with the pixel size of the finest grism that covers each wavelength.
    let pixelGrid (pointings: Pointing[]) : float[] =
        let spans = pointings |> Array.distinctBy Pointing.opticsOf |> Array.map span

        let next (wave: float) =
            let after =
                [| for struct (low, high, step) in spans do
                       if wave < high then
                           if wave < low then low else wave + step |]

            if after.Length = 0 then
                None
            else
                Some(Array.min after, Array.min after)

        Array.unfold next -infinity

    /// Knots that are `pixels` steps of `grid` apart.
    let every (pixels: float) (grid: float[]) : Knots =
        let index = Array.init grid.Length float
        let intervals = max 1 (int (Math.Round(Array.last index / pixels)))

        let inner =
            Array.init (intervals + 1) (fun j ->
                Curves.interpolate index grid (Array.last index * float j / float intervals))

        Knots(Array.concat [ [| Bluest |]; inner; [| Reddest |] ])

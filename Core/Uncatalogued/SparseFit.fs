namespace Grizli.Functional.Core

open System

/// The pixels that one term of a fit lights in one exposure.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal Patch = { Box: Window; Pixels: float[] }

/// The normal equations of some terms, after other terms have been marginalised.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ReducedFit =
    {
        /// The normal matrix, with the other terms free within their priors, and with them held.
        Marginal: float[][]
        Conditional: float[][]
        Projections: float[]
        /// The other terms' coefficients, given those of these terms.
        Others: float[] -> float[]
    }

/// Weighted least squares for terms that each light a small part of a few windows. A term has a patch in each window.
module internal SparseFit =
    let empty: Patch =
        { Box = Window.ofSize 0 0
          Pixels = [||] }

    /// The light that a spectrum of total f_λ puts in a window through one order.
    let ofSpectrum (window: Window) (order: DispersedOrder) (spectrum: Spectrum) : Patch =
        let whole, means = order.Operator, Spectrum.means order.BinEdges spectrum
        let bins = order.BinRank |> Array.map (fun rank -> means[rank] / whole.Stamp.Total)
        let first = MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan bins, 0.0)
        let last = MemoryExtensions.LastIndexOfAnyExcept(ReadOnlySpan bins, 0.0)

        let lit =
            { whole with
                Layers =
                    [| for layer in whole.Layers do
                           let from, upTo =
                               max first layer.FirstBin, min last (layer.FirstBin + layer.Gains.Length - 1)

                           if first >= 0 && from <= upTo then
                               { layer with
                                   FirstBin = from
                                   Gains = layer.Gains[from - layer.FirstBin .. upTo - layer.FirstBin] } |] }

        let box =
            { DispersionOperator.footprint lit with
                Column = whole.Stamp.Box.Column + first
                Columns = whole.Stamp.Box.Columns + last - first }
            |> Window.overlap window

        if box.Rows = 0 || box.Columns = 0 then
            empty
        else
            { Box = box
              Pixels = (DispersionOperator.image lit box bins).Cells }

    /// Calls `visit` for each row that two patches share, with its start in each and its length.
    let inline private sharedRows (a: Patch) (b: Patch) ([<InlineIfLambda>] visit: int -> int -> int -> unit) : unit =
        let shared = Window.overlap a.Box b.Box

        if shared.Columns > 0 then
            for row in shared.Row .. shared.Row + shared.Rows - 1 do
                visit
                    ((row - a.Box.Row) * a.Box.Columns + shared.Column - a.Box.Column)
                    ((row - b.Box.Row) * b.Box.Columns + shared.Column - b.Box.Column)
                    shared.Columns

    /// target += factor · patch, where they overlap.
    let addInPlace (factor: float) (patch: Patch) (target: Patch) : unit =
        sharedRows patch target (fun from onto length ->
            Kernels.addScaled length factor (struct (patch.Pixels, from)) target.Pixels onto)

    let times (factors: Patch) (patch: Patch) : Patch =
        let pixels = Array.zeroCreate patch.Pixels.Length

        sharedRows factors patch (fun from onto length ->
            for i in 0 .. length - 1 do
                pixels[onto + i] <- factors.Pixels[from + i] * patch.Pixels[onto + i])

        { patch with Pixels = pixels }

    let dot (a: Patch[]) (b: Patch[]) : float =
        let sum = [| 0.0 |]

        for window in 0 .. a.Length - 1 do
            let left, right = a[window].Pixels, b[window].Pixels

            sharedRows a[window] b[window] (fun first second length ->
                let mutable part = 0.0

                for i in 0 .. length - 1 do
                    part <- part + left[first + i] * right[second + i]

                sum[0] <- sum[0] + part)

        sum[0]

    let private gram (terms: Patch[][]) : float[][] =
        let lower =
            terms
            |> Array.mapi (fun i term -> Array.init (i + 1) (fun j -> dot term terms[j]))

        Array.init terms.Length (fun i -> Array.init terms.Length (fun j -> lower[max i j][min i j]))

    /// Solves (G + diag(ridge)) x = h for any h. A variable that is degenerate with earlier ones stays at zero.
    let solver (ridge: int -> float) (g: float[][]) : float[] -> float[] =
        let size = g.Length
        let scales = Array.init size (fun i -> 1.0 / sqrt (max 1e-300 (g[i][i] + ridge i)))

        let scaled (k: int) =
            let i, j = k / size, k % size
            (g[i][j] + (if i = j then ridge i else 0.0)) * scales[i] * scales[j]

        let factor = Cholesky(size, Array.init (size * size) scaled)
        let members = Array.init size id |> Array.filter factor.TryAdd

        fun h ->
            let values, x =
                members |> Array.map (fun i -> h[i] * scales[i]), Array.zeroCreate size

            factor.SolveInPlace values
            members |> Array.iteri (fun k i -> x[i] <- values[k] * scales[i])
            x

    /// Marginalises `others`, whose coefficients each have a prior of 0 ± 1, and returns the fit of any further terms.
    /// `roots` has 1 / σ in each window.
    let marginalise (roots: Patch[]) (data: Patch[]) (others: Patch[][]) : Patch[][] -> ReducedFit =
        let whiten = Array.map2 times roots
        let nuisances, measured = Array.map whiten others, whiten data
        let solve = solver (fun _ -> 1.0) (gram nuisances)
        let alone = solve (Array.map (dot measured) nuisances)

        fun terms ->
            let own = Array.map whiten terms
            let overlaps = own |> Array.map (fun term -> Array.map (dot term) nuisances)
            let mimics, conditional = Array.map solve overlaps, gram own

            { Marginal =
                conditional
                |> Array.mapi (fun i -> Array.mapi (fun j entry -> entry - Kernels.dot overlaps[i] mimics[j]))
              Conditional = conditional
              Projections = Array.map2 (fun term overlap -> dot term measured - Kernels.dot overlap alone) own overlaps
              Others =
                fun coefficients ->
                    let result = Array.copy alone

                    for i in 0 .. coefficients.Length - 1 do
                        Kernels.addScaled result.Length -coefficients[i] (struct (mimics[i], 0)) result 0

                    result }

    /// The terms' coefficients. A slight ridge holds the combinations that the data do not tell, such as ripples finer
    /// than the source.
    let solve (fit: ReducedFit) : float[] =
        let ridge =
            1e-6
            * (fit.Conditional |> Array.mapi (fun i row -> row[i]) |> Array.fold max 0.0)

        solver (fun _ -> ridge) fit.Marginal fit.Projections

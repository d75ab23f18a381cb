/// Linear least squares from the normal equations, free or with bounds (NNLS and BVLS). It minimises
///     ½ xᵀ G x − hᵀ x, where G = AᵀA and h = Aᵀb
/// The caller scales the columns, so that G's diagonal is at most 1. A variable whose bounds are both zero is left out.
module internal Grizli.Functional.Core.LeastSquares

/// The solution without bounds, by Cholesky factorisation with pivoting. Of variables that are degenerate with each
/// other, some stay at zero.
let free (g: float[]) (h: float[]) (variables: int[]) : float[] =
    let factor = Cholesky(h.Length, g)
    factor.AddIndependent variables
    let values = Array.init factor.Count (fun index -> h[factor[index]])
    factor.SolveInPlace values
    let x = Array.zeroCreate h.Length
    values |> Array.iteri (fun index value -> x[factor[index]] <- value)
    x

/// The solver within bounds that include zero, by the active-set method (Lawson and Hanson 1974; Stark and Parker 1995
/// for two-sided bounds). It keeps its buffers for one thread, and reads the arrays anew in each call.
[<Sealed>]
type ActiveSet(g: float[], h: float[], lower: float[], upper: float[]) =
    let size = h.Length
    let factor, passedOver = Cholesky(size, g), Array.zeroCreate<bool> size

    /// h − G x: positive where raising x improves the fit.
    let downhill = Array.zeroCreate<float> size

    let x, step = Array.zeroCreate<float> size, Array.zeroCreate<float> size

    let findDownhill () =
        h.CopyTo(downhill, 0)

        for i in 0 .. size - 1 do
            if x[i] <> 0.0 then
                Kernels.addScaled size -x[i] (struct (g, i * size)) downhill 0

    /// Moves the free variables to their joint minimum. One that meets a bound on the way stays there, and leaves the factor.
    let descend () =
        let mutable arrived = false

        while not arrived do
            for index in 0 .. factor.Count - 1 do
                step[index] <- downhill[factor[index]]

            factor.SolveInPlace step
            let mutable stepLength = 1.0
            let mutable blocker = -1

            for index in 0 .. factor.Count - 1 do
                let i = factor[index]
                let room = (if step[index] < 0.0 then lower[i] else upper[i]) - x[i]

                if abs room < stepLength * abs step[index] then
                    stepLength <- room / step[index]
                    blocker <- index

            for index in 0 .. factor.Count - 1 do
                let i = factor[index]
                x[i] <- System.Math.Clamp(x[i] + stepLength * step[index], lower[i], upper[i])

            if blocker < 0 then
                arrived <- true
            else
                let i = factor[blocker]
                x[i] <- if step[blocker] < 0.0 then lower[i] else upper[i]
                factor.RemoveAt blocker

            findDownhill ()

    /// The solution, in a buffer that the next call overwrites.
    member _.Solve() : float[] =
        System.Array.Clear x
        System.Array.Clear passedOver
        factor.Clear()
        findDownhill ()
        let mutable roundOff = 0.0

        for value in h do
            roundOff <- System.Double.MaxNative(roundOff, 1e-13 * abs value)

        // Each round lowers the objective, so only round-off could use these up.
        let mutable rounds = 20 * size

        while rounds > 0 do
            rounds <- rounds - 1
            let mutable entering = -1
            let mutable strongest = roundOff

            for index in 0 .. factor.Count - 1 do
                passedOver[factor[index]] <- true

            for i in 0 .. size - 1 do
                let gradient = downhill[i]

                if
                    abs gradient > strongest
                    && not passedOver[i]
                    && (if gradient > 0.0 then x[i] < upper[i] else x[i] > lower[i])
                then
                    entering <- i
                    strongest <- abs gradient

            if entering < 0 then
                rounds <- 0
            else
                let before = x[entering]

                if factor.TryAdd entering then
                    descend ()

                if x[entering] = before then
                    passedOver[entering] <- true
                else
                    System.Array.Clear passedOver

        x

/// The solution within bounds that include zero.
let bounded (g: float[]) (h: float[]) (lower: float[]) (upper: float[]) : float[] =
    ActiveSet(g, h, lower, upper).Solve()

/// As `free`, for columns of any scale. A variable whose column is empty is zero.
let unscaled (g: float[]) (h: float[]) : float[] =
    let size = h.Length

    let norms =
        Array.init size (fun i ->
            if g[i * size + i] > 0.0 then
                1.0 / sqrt g[i * size + i]
            else
                0.0)

    let scaled =
        g |> Array.mapi (fun k value -> value * norms[k / size] * norms[k % size])

    free
        scaled
        (Array.map2 (*) h norms)
        [| for i in 0 .. size - 1 do
               if norms[i] > 0.0 then
                   i |]
    |> Array.map2 (*) norms

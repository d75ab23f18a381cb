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

/// (h − G x)[i]: positive if raising x[i] improves the fit.
let inline private negativeGradient (g: float[]) (h: float[]) (x: float[]) (i: int) : float =
    h[i] - Kernels.inner x.Length (struct (g, i * x.Length)) x 0

/// Moves the free variables to their joint minimum. One that meets a bound on the way stays there, and leaves `factor`.
let private descend (g: float[]) (h: float[]) (lower: float[]) (upper: float[]) (factor: Cholesky) (x: float[]) : unit =
    let step = Array.zeroCreate x.Length
    let mutable arrived = false

    while not arrived do
        for index in 0 .. factor.Count - 1 do
            step[index] <- negativeGradient g h x factor[index]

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

/// The solution within bounds that include zero, by the active-set method (Lawson and Hanson 1974; Stark and Parker
/// 1995 for two-sided bounds).
let bounded (g: float[]) (h: float[]) (lower: float[]) (upper: float[]) : float[] =
    let size = h.Length
    let x = Array.zeroCreate size
    let factor = Cholesky(size, g)
    let passedOver = Array.zeroCreate<bool> size
    let mutable roundOff = 0.0

    for value in h do
        roundOff <- max roundOff (1e-13 * abs value)

    // Each round lowers the objective, so only round-off could use these up.
    let mutable rounds = 20 * size

    while rounds > 0 do
        rounds <- rounds - 1
        let mutable entering = -1
        let mutable strongest = roundOff

        for index in 0 .. factor.Count - 1 do
            passedOver[factor[index]] <- true

        for i in 0 .. size - 1 do
            if not passedOver[i] && lower[i] < upper[i] then
                let gradient = negativeGradient g h x i

                if
                    abs gradient > strongest
                    && (if gradient > 0.0 then x[i] < upper[i] else x[i] > lower[i])
                then
                    entering <- i
                    strongest <- abs gradient

        if entering < 0 then
            rounds <- 0
        else
            let before = x[entering]

            if factor.TryAdd entering then
                descend g h lower upper factor x

            if x[entering] = before then
                passedOver[entering] <- true
            else
                System.Array.Clear passedOver

    x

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

/// Preconditioned conjugate gradients (Hestenes and Stiefel 1952), for M x = b where M is symmetric and positive
/// definite and is known only by its products with vectors.
module internal Grizli.Functional.Core.ConjugateGradients

/// Solves M x = `residual` from x = 0, and overwrites `residual`. It stops after `iterations` steps, or when a step
/// lowers xᵀMx − 2 bᵀx by less than `leastGain`. The last of the steps needs no product, but only pᵀMp for its
/// direction p, which `curvature` may give at less cost.
let solveWith
    (curvature: float[] -> float)
    (iterations: int)
    (leastGain: float)
    (multiply: float[] -> float[])
    (precondition: float[] -> float[])
    (residual: float[])
    : float[] =
    let step, direction = Array.zeroCreate residual.Length, precondition residual
    let mutable rz = Kernels.dot residual direction
    let mutable iterationsLeft = iterations

    while iterationsLeft > 0 && rz > 0.0 do
        let product = if iterationsLeft = 1 then [||] else multiply direction

        let alpha =
            rz
            / (if iterationsLeft = 1 then
                   curvature direction
               else
                   Kernels.dot direction product)

        for i in 0 .. step.Length - 1 do
            step[i] <- step[i] + alpha * direction[i]

        for i in 0 .. product.Length - 1 do
            residual[i] <- residual[i] - alpha * product[i]

        iterationsLeft <- if alpha * rz < leastGain then 0 else iterationsLeft - 1

        if iterationsLeft > 0 then
            let preconditioned = precondition residual
            let nextRz = Kernels.dot residual preconditioned

            for i in 0 .. step.Length - 1 do
                direction[i] <- preconditioned[i] + nextRz / rz * direction[i]

            rz <- nextRz

    step

/// As `solveWith`, with a product in every step.
let solve
    (iterations: int)
    (leastGain: float)
    (multiply: float[] -> float[])
    (precondition: float[] -> float[])
    (residual: float[])
    : float[] =
    let curvature (direction: float[]) =
        Kernels.dot direction (multiply direction)

    solveWith curvature iterations leastGain multiply precondition residual

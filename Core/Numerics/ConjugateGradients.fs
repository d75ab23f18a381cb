/// Symmetric, positive systems that are known only by their products.
module internal Grizli.Functional.Core.ConjugateGradients

/// The x with M x = residual, as far as the iterations go, or until a step gains too little. It uses up `residual`.
let solve
    (iterations: int)
    (leastGain: float)
    (multiply: float[] -> float[])
    (precondition: float[] -> float[])
    (residual: float[])
    : float[] =
    let step, direction = Array.zeroCreate residual.Length, precondition residual
    let mutable size = Kernels.dot residual direction
    let mutable left = iterations

    while left > 0 && size > 0.0 do
        let image = multiply direction
        let length = size / Kernels.dot direction image

        for i in 0 .. step.Length - 1 do
            step[i] <- step[i] + length * direction[i]
            residual[i] <- residual[i] - length * image[i]

        left <- if length * size < leastGain then 0 else left - 1

        if left > 0 then
            let preferred = precondition residual
            let next = Kernels.dot residual preferred

            for i in 0 .. step.Length - 1 do
                direction[i] <- preferred[i] + next / size * direction[i]

            size <- next

    step

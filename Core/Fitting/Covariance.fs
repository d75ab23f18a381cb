namespace Grizli.Functional.Core

/// The inverse of the normal matrix, by block inversion. With C = `Templates`, S = `Slopes` and V = diag(`Alone`), the
/// backgrounds have the covariance V + S C Sᵀ with each other, and −S C with the templates. The factors' size is linear
/// in the number of observations.
[<NoComparison; ReferenceEquality>]
type internal Covariance =
    {
        Size: int
        /// The covariance of the templates' coefficients, marginalised over the backgrounds.
        Templates: float[]
        /// A row for each observation: how far its background falls as each coefficient rises.
        Slopes: float[]
        /// Each background's variance, were the coefficients known.
        Alone: float[]
    }

module internal Covariance =
    /// Minus the covariance of one background with each template.
    let private withTemplates (covariance: Covariance) (b: int) : float[] =
        let size = covariance.Size
        let row = Array.zeroCreate size
        Kernels.multiply size size covariance.Templates covariance.Slopes[b * size .. (b + 1) * size - 1] row
        row

    let templateErrors (count: int) (covariance: Covariance) : float[] =
        Array.init count (fun i -> sqrt (max 0.0 covariance.Templates[i * (covariance.Size + 1)]))

    let backgroundErrors (covariance: Covariance) : float[] =
        covariance.Alone
        |> Array.mapi (fun b alone ->
            let shared =
                withTemplates covariance b
                |> Array.mapi (fun i v -> v * covariance.Slopes[b * covariance.Size + i])

            sqrt (max 0.0 (alone + Array.sum shared)))

    /// The whole matrix: the first `backgrounds` backgrounds, then the `count` templates.
    let whole (backgrounds: int) (count: int) (covariance: Covariance) : Grid<float> =
        let size, order = covariance.Size, backgrounds + count
        let cells, among = Array.zeroCreate (order * order), Array.zeroCreate backgrounds

        for b in 0 .. backgrounds - 1 do
            let row = withTemplates covariance b
            Kernels.multiply backgrounds size covariance.Slopes row among
            Array.blit among 0 cells (b * order) backgrounds
            cells[b * order + b] <- cells[b * order + b] + covariance.Alone[b]

            for i in 0 .. count - 1 do
                cells[b * order + backgrounds + i] <- -row[i]
                cells[(backgrounds + i) * order + b] <- -row[i]

        for i in 0 .. count - 1 do
            Array.blit covariance.Templates (i * size) cells ((backgrounds + i) * order + backgrounds) count

        Grid(order, order, cells)

namespace Grizli.Functional.Core

/// Cholesky factorisation, G = L Lᵀ, of a subset of the rows and columns of a symmetric matrix whose diagonal is near
/// 1. Variables (the members) are added and removed one at a time, as an active-set solver needs. These matrices are
/// too small for a library call to pay.
[<Sealed>]
type internal Cholesky(size: int, matrix: float[]) =
    /// A variable whose pivot is below this is a combination of the others, as far as float64 can tell.
    [<Literal>]
    static let Degenerate = 1e-14

    let factor = Array.zeroCreate<float> (size * size)
    let members = Array.zeroCreate<int> size
    let mutable count = 0

    member _.Count: int = count

    /// The variable at an index of the factor.
    member _.Item
        with get (index: int): int = members[index]

    /// What is left of a variable's diagonal once the members are fitted to it.
    member _.Pivot(variable: int) : float =
        let row = count * size
        let mutable pivot = matrix[variable * size + variable]

        for j in 0 .. count - 1 do
            let mutable sum = matrix[variable * size + members[j]]

            for k in 0 .. j - 1 do
                sum <- sum - factor[row + k] * factor[j * size + k]

            let entry = sum * factor[j * size + j]
            factor[row + j] <- entry
            pivot <- pivot - entry * entry

        pivot

    /// Adds a variable, unless it is degenerate with the members.
    member this.TryAdd(variable: int) : bool =
        let pivot = this.Pivot variable

        if pivot > Degenerate then
            factor[count * size + count] <- 1.0 / sqrt pivot // the diagonal is kept inverted
            members[count] <- variable
            count <- count + 1

        pivot > Degenerate

    member this.RemoveAt(index: int) : unit =
        let before = count
        count <- index

        for later in index + 1 .. before - 1 do
            this.TryAdd members[later] |> ignore

    /// Adds the given variables, the most independent first, until the rest are degenerate.
    member this.AddIndependent(variables: int[]) : unit =
        let waiting = ResizeArray variables

        while waiting.Count > 0 do
            let mutable best = 0
            let mutable largest = -infinity

            for i in 0 .. waiting.Count - 1 do
                let pivot = this.Pivot waiting[i]

                if pivot > largest then
                    best <- i
                    largest <- pivot

            if this.TryAdd waiting[best] then
                waiting.RemoveAt best
            else
                waiting.Clear()

    /// Solves for a right-hand side that is in the order of the members.
    member _.SolveInPlace(values: float[]) : unit =
        for i in 0 .. count - 1 do
            let mutable sum = values[i]

            for k in 0 .. i - 1 do
                sum <- sum - factor[i * size + k] * values[k]

            values[i] <- sum * factor[i * size + i]

        for i = count - 1 downto 0 do
            let mutable sum = values[i]

            for k in i + 1 .. count - 1 do
                sum <- sum - factor[k * size + i] * values[k]

            values[i] <- sum * factor[i * size + i]

    /// The inverse over the members, in the whole matrix's order, and zero for the other variables.
    member this.Inverse() : float[] =
        let inverse = Array.zeroCreate (size * size)

        for i in 0 .. count - 1 do
            let column = Array.zeroCreate count
            column[i] <- 1.0
            this.SolveInPlace column

            for j in 0 .. count - 1 do
                inverse[members[i] * size + members[j]] <- column[j]

        inverse

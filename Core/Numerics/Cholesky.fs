namespace Grizli.Functional.Core

open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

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

    /// Removes all members, as when the matrix has been overwritten.
    member _.Clear() : unit = count <- 0

    /// The variable at an index of the factor.
    member _.Item
        with get (index: int): int = members[index]

    /// Entry j of a variable's row of the factor, whose earlier entries are in `row` from `start` on.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member private _.Entry(variable: int, j: int, row: float[], start: int) : float =
        let mutable sum = matrix[variable * size + members[j]]

        for k in 0 .. j - 1 do
            sum <- sum - row[start + k] * factor[j * size + k]

        sum * factor[j * size + j]

    /// What is left of a variable's diagonal once the members are fitted to it.
    member this.Pivot(variable: int) : float =
        let row = count * size
        let mutable pivot = matrix[variable * size + variable]

        for j in 0 .. count - 1 do
            let entry = this.Entry(variable, j, factor, row)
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
        // For each variable: its row of the factor and its pivot, as `Pivot` gives them for the members so far.
        let rows, waiting =
            Array.zeroCreate<float> (variables.Length * size), ResizeArray(seq { 0 .. variables.Length - 1 })

        let pivots =
            variables |> Array.map (fun variable -> matrix[variable * size + variable])

        let mutable known = 0

        while waiting.Count > 0 do
            let mutable best = 0
            let mutable largest = -infinity

            for place in 0 .. waiting.Count - 1 do
                let i = waiting[place]

                for j in known .. count - 1 do
                    let entry = this.Entry(variables[i], j, rows, i * size)
                    rows[i * size + j] <- entry
                    pivots[i] <- pivots[i] - entry * entry

                if pivots[i] > largest then
                    best <- place
                    largest <- pivots[i]

            known <- count

            if this.TryAdd variables[waiting[best]] then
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
    member _.Inverse() : float[] =
        // As `SolveInPlace` for four columns of the identity at a time, which keeps the processor busy.
        let inverse, columns =
            Array.zeroCreate (size * size), Array.zeroCreate<Vector256<float>> count

        let factor, size, count = factor, size, count

        for first in 0..4 .. count - 1 do
            System.Array.Clear columns

            for i in first .. count - 1 do
                let mutable sum =
                    Vector256.Equals(Vector256<float>.Indices, Vector256.Create(float (i - first)))
                    &&& Vector256<float>.One

                for k in first .. i - 1 do
                    sum <- sum - columns[k] * factor[i * size + k]

                columns[i] <- sum * factor[i * size + i]

            for i = count - 1 downto 0 do
                let mutable sum = columns[i]

                for k in i + 1 .. count - 1 do
                    sum <- sum - columns[k] * factor[k * size + i]

                columns[i] <- sum * factor[i * size + i]

            for lane in 0 .. min 3 (count - 1 - first) do
                for j in 0 .. count - 1 do
                    inverse[members[first + lane] * size + members[j]] <- columns[j].GetElement lane

        inverse

namespace Grizli.Functional.Core

open System

/// A k-d tree of points in three dimensions. Each node is split at the median of its longest side, and node n has the
/// children 2n and 2n + 1.
[<NoComparison; ReferenceEquality>]
type internal KdTree =
    {
        /// x, y and z of each point, in the tree's order.
        Coordinates: float[]
        /// The caller's index of each point.
        Labels: int[]
        /// For each node, its least x, y and z, then its greatest.
        Boxes: float[]
        LeastLabels: int[]
    }

module internal KdTree =
    [<Literal>]
    let Leaf = 16

    /// Hoare's selection: afterwards no point before `middle` lies beyond one after it.
    let private partitionInPlace (xyz: float[]) (labels: int[]) axis first last middle =
        let mutable low, high = first, last - 1

        while low < high do
            let pivot =
                xyz[3
                    * (low
                       + int ((uint low * 2654435761u + 12345u * uint high) % uint (high - low + 1)))
                    + axis]

            let mutable i, j = low, high

            while i <= j do
                while xyz[3 * i + axis] < pivot do
                    i <- i + 1

                while xyz[3 * j + axis] > pivot do
                    j <- j - 1

                if i <= j then
                    for k in 0..2 do
                        let held = xyz[3 * i + k]
                        xyz[3 * i + k] <- xyz[3 * j + k]
                        xyz[3 * j + k] <- held

                    let held = labels[i]
                    labels[i] <- labels[j]
                    labels[j] <- held
                    i <- i + 1
                    j <- j - 1

            if j < middle then
                low <- i

            if middle < i then
                high <- j

    /// Points are labelled 0 to count - 1. One that is not finite is left out.
    let create (count: int) (point: int -> struct (float * float * float)) : KdTree =
        let xyz, labels = Array.zeroCreate (3 * count), Array.zeroCreate count
        let mutable kept = 0

        for label in 0 .. count - 1 do
            let struct (x, y, z) = point label

            if Double.IsFinite(x + y + z) then
                xyz[3 * kept] <- x
                xyz[3 * kept + 1] <- y
                xyz[3 * kept + 2] <- z
                labels[kept] <- label
                kept <- kept + 1

        let nodes =
            2 * int (Numerics.BitOperations.RoundUpToPowerOf2(uint (kept / Leaf + 1)))

        let boxes, least = Array.zeroCreate (6 * nodes), Array.create nodes Int32.MaxValue

        let rec split node first last =
            let mutable longest, length = 0, -1.0

            for axis in 0..2 do
                let mutable low, high = infinity, -infinity

                for i in first .. last - 1 do
                    low <- Double.MinNative(low, xyz[3 * i + axis])
                    high <- Double.MaxNative(high, xyz[3 * i + axis])

                boxes[6 * node + axis] <- low
                boxes[6 * node + 3 + axis] <- high

                if high - low > length then
                    longest <- axis
                    length <- high - low

            if last - first <= Leaf then
                for i in first .. last - 1 do
                    least[node] <- min least[node] labels[i]
            else
                let middle = (first + last) / 2
                partitionInPlace xyz labels longest first last middle
                split (2 * node) first middle
                split (2 * node + 1) middle last
                least[node] <- min least[2 * node] least[2 * node + 1]

        split 1 0 kept

        { Coordinates = xyz
          Labels = Array.truncate kept labels
          Boxes = boxes
          LeastLabels = least }

/// Finds the nearest few points of a tree, into buffers of its own. Of two as near, the lower label comes first.
[<Sealed>]
type internal Neighbours(tree: KdTree, count: int) =
    let squares: float[] = Array.zeroCreate count
    let labels: int[] = Array.zeroCreate count
    let mutable x = 0.0
    let mutable y = 0.0
    let mutable z = 0.0

    let before (square: float) (label: int) (rank: int) =
        square < squares[rank] || (square = squares[rank] && label < labels[rank])

    let gap (at: int) (value: float) =
        Double.MaxNative(0.0, Double.MaxNative(tree.Boxes[at] - value, value - tree.Boxes[at + 3]))

    let toBox node =
        let dx, dy, dz = gap (6 * node) x, gap (6 * node + 1) y, gap (6 * node + 2) z
        dx * dx + dy * dy + dz * dz

    let rec visit node first last square =
        if before square tree.LeastLabels[node] (count - 1) then
            if last - first <= KdTree.Leaf then
                let xyz = tree.Coordinates

                for i in first .. last - 1 do
                    let dx, dy, dz = xyz[3 * i] - x, xyz[3 * i + 1] - y, xyz[3 * i + 2] - z
                    let square = dx * dx + dy * dy + dz * dz
                    let mutable rank = count - 1

                    if square <= squares[rank] && before square tree.Labels[i] rank then
                        while rank > 0 && before square tree.Labels[i] (rank - 1) do
                            squares[rank] <- squares[rank - 1]
                            labels[rank] <- labels[rank - 1]
                            rank <- rank - 1

                        squares[rank] <- square
                        labels[rank] <- tree.Labels[i]
            else
                let left, middle = 2 * node, (first + last) / 2
                let toLeft, toRight = toBox left, toBox (left + 1)

                if
                    toLeft < toRight
                    || (toLeft = toRight && tree.LeastLabels[left] < tree.LeastLabels[left + 1])
                then
                    visit left first middle toLeft
                    visit (left + 1) middle last toRight
                else
                    visit (left + 1) middle last toRight
                    visit left first middle toLeft

    /// Nearest first; -1 where the tree has too few points, or the place is not finite.
    member _.Labels: int[] = labels

    /// The squares of their distances.
    member _.Squares: float[] = squares

    member _.Find(atX: float, atY: float, atZ: float) : unit =
        x <- atX
        y <- atY
        z <- atZ
        Array.Fill(squares, infinity)
        Array.Fill(labels, -1)

        if Double.IsFinite(x + y + z) then
            visit 1 0 tree.Labels.Length 0.0

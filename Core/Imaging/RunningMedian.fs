namespace Grizli.Functional.Core

open System
open System.Numerics

/// How the continua of a grism exposure are filtered out.
[<NoComparison; ReferenceEquality>]
type internal MedianRules =
    {
        /// Which neighbours along the row count. Entry `Length / 2` is the pixel itself.
        Footprint: bool[]
        /// Filters again without the pixels whose box stands above the first median, as lines do.
        SecondPass: bool
        BoxSignalToNoise: float
        BoxWidth: int
        /// If given, the median is kept only where it exceeds this many σ, and for `Dilation` pixels around.
        Significance: float option
        Dilation: int
    }

/// The median of each pixel's neighbours along its row.
module internal RunningMedian =
    [<Literal>]
    let UsualSize = 71

    [<Literal>]
    let UsualHole = 10

    /// So many pixels, but for the 2 · `hole` in the middle: those keep a line from subtracting itself.
    let footprint (size: int) (hole: int) : bool[] =
        if size < 2 || size > 100001 || hole < 0 || hole > (size - 1) / 2 then
            Check.fail $"a median filter cannot be {size} pixels long, with {hole} left out on each side of its middle"

        Array.init size (fun k -> k < (size - 1) / 2 - hole || k >= (size - 1) / 2 + hole)

    let defaults: MedianRules =
        { Footprint = footprint UsualSize UsualHole
          SecondPass = false
          BoxSignalToNoise = 3.0
          BoxWidth = 3
          Significance = None
          Dilation = 5 }

    /// The stretches of a footprint, as offsets from the pixel: the first, and the one after the last.
    let runs (footprint: bool[]) : struct (int * int)[] =
        let isIn (k: int) =
            k >= 0 && k < footprint.Length && footprint[k]

        [| for k in 0 .. footprint.Length do
               if isIn k <> isIn (k - 1) then
                   k - footprint.Length / 2 |]
        |> Array.chunkBySize 2
        |> Array.map (fun ends -> struct (ends[0], ends[1]))

    /// The pixel that stands for one beyond either end: the row is mirrored there.
    let private mirrored (length: int) (index: int) : int =
        if index >= 0 && index < length then
            index
        else
            let folded = (index % (2 * length) + 2 * length) % (2 * length)
            if folded < length then folded else 2 * length - 1 - folded

    /// A set of ranks, which finds its k-th member by walking from where it found the last.
    [<Sealed>]
    type private RankSet(capacity: int) =
        let words = Array.zeroCreate<uint64> (capacity / 64 + 1)
        let mutable count = 0
        let mutable cursor = 0
        let mutable below = 0 // members in the words before the cursor

        member _.Count: int = count

        member _.Clear() : unit =
            Array.Clear words
            count <- 0
            cursor <- 0
            below <- 0

        /// Adds (+1) or removes (−1) a rank. A negative one stands for a masked pixel.
        member _.Change(rank: int, change: int) : unit =
            if rank >= 0 then
                words[rank >>> 6] <- words[rank >>> 6] ^^^ (1UL <<< (rank &&& 63))
                count <- count + change
                below <- below + (change &&& (((rank >>> 6) - cursor) >>> 31))

        member _.Nth(k: int) : int =
            while below > k do
                cursor <- cursor - 1
                below <- below - BitOperations.PopCount words[cursor]

            while below + BitOperations.PopCount words[cursor] <= k do
                below <- below + BitOperations.PopCount words[cursor]
                cursor <- cursor + 1

            let mutable word = words[cursor]

            for _ in 1 .. k - below do
                word <- word &&& (word - 1UL)

            64 * cursor + BitOperations.TrailingZeroCount word

    /// The running median along the rows. Pixels that are not finite do not count, and a pixel without neighbours gets
    /// zero. Each row is sorted once; the window is then a set of ranks, so that the cost does not grow with its
    /// length.
    let filter (work: Work) (footprint: bool[]) (image: Grid<float32>) : Grid<float32> =
        let stretches, columns, reach = runs footprint, image.Columns, footprint.Length
        let medians = Array.zeroCreate image.Cells.Length

        if stretches.Length = 0 then
            Check.fail "the median filter's footprint is empty"

        let start () =
            let length = columns + 2 * reach
            let sorted, indices = Array.zeroCreate<float32> length, Array.zeroCreate<int> length
            let ranks, window = Array.zeroCreate<int> length, RankSet length

            fun (row: int) ->
                let mutable count = 0

                for slot in 0 .. length - 1 do
                    sorted[count] <- image.Cells[row * columns + mirrored columns (slot - reach)]
                    indices[count] <- slot
                    count <- count + (if Single.IsFinite sorted[count] then 1 else 0)

                Array.Sort(sorted, indices, 0, count)
                Array.Fill(ranks, -1)
                window.Clear()

                for rank in 0 .. count - 1 do
                    ranks[indices[rank]] <- rank

                for struct (first, after) in stretches do
                    for offset in first .. after - 1 do
                        window.Change(ranks[reach + offset], 1)

                for column in 0 .. columns - 1 do
                    if window.Count > 0 then
                        let upper = sorted[window.Nth(window.Count / 2)]

                        medians[row * columns + column] <-
                            if window.Count &&& 1 = 1 then
                                upper
                            else
                                0.5f * (upper + sorted[window.Nth(window.Count / 2 - 1)])

                    for struct (first, after) in stretches do
                        window.Change(ranks[reach + column + first], -1)
                        window.Change(ranks[reach + column + after], 1)

        if columns > 0 then
            Work.mapWith work start [| 0 .. image.Rows - 1 |] |> ignore

        Grid(image.Rows, columns, medians)

    /// The same image, with NaN where the box around a pixel stands out above the median.
    let private withoutLines
        (work: Work)
        (rules: MedianRules)
        (errors: Grid<float32>)
        (median: Grid<float32>)
        (image: Grid<float32>)
        : Grid<float32> =
        let cells, width, columns = Array.copy image.Cells, rules.BoxWidth, image.Columns

        let maskRow (row: int) =
            let excess, noise, counted =
                Array.zeroCreate<float> columns, Array.zeroCreate<float> columns, Array.zeroCreate<float> columns

            for near in row - width / 2 .. row - width / 2 + width - 1 do
                let first = mirrored image.Rows near * columns

                for column in 0 .. columns - 1 do
                    if Single.IsFinite image.Cells[first + column] then
                        excess[column] <-
                            excess[column]
                            + float (image.Cells[first + column] - median.Cells[first + column])

                        noise[column] <- noise[column] + float errors.Cells[first + column]
                        counted[column] <- counted[column] + 1.0

            for column in 0 .. columns - 1 do
                let mutable sum = 0.0
                let mutable errorSum = 0.0
                let mutable count = 0.0

                for near in column - width / 2 .. column - width / 2 + width - 1 do
                    let k = mirrored columns near
                    sum <- sum + excess[k]
                    errorSum <- errorSum + noise[k]
                    count <- count + counted[k]

                if sum * count > rules.BoxSignalToNoise * float width * errorSum then
                    cells[row * columns + column] <- nanf

        Work.map work maskRow [| 0 .. image.Rows - 1 |] |> ignore
        Grid(image.Rows, columns, cells)

    /// Zeroes the median, except within so many steps along rows and columns of a pixel where it is significant.
    let private whereSignificant
        (sigmas: float)
        (steps: int)
        (errors: Grid<float32>)
        (median: Grid<float32>)
        : Grid<float32> =
        let columns, far = median.Columns, Int32.MaxValue - 1

        let distance =
            (median.Cells, errors.Cells)
            ||> Array.map2 (fun value error -> if float (abs value) > sigmas * float error then 0 else far)

        let reachFrom (cell: int) (other: int) =
            distance[cell] <- min distance[cell] (distance[other] + 1)

        for cell in 0 .. distance.Length - 1 do
            reachFrom cell (if cell % columns > 0 then cell - 1 else cell)
            reachFrom cell (if cell >= columns then cell - columns else cell)

        for cell = distance.Length - 1 downto 0 do
            reachFrom cell (if (cell + 1) % columns > 0 then cell + 1 else cell)

            reachFrom
                cell
                (if cell + columns < distance.Length then
                     cell + columns
                 else
                     cell)

        Grid(
            median.Rows,
            columns,
            Array.map2 (fun value away -> if away <= steps then value else 0.0f) median.Cells distance
        )

    /// What to take out of an image, whose bad pixels are NaN. It is zero on those.
    let estimate (work: Work) (rules: MedianRules) (errors: Grid<float32>) (image: Grid<float32>) : Grid<float32> =
        Grid.checkShape "the error image" image.Rows image.Columns errors
        Check.finite "the second pass's S/N" rules.BoxSignalToNoise
        Check.notNegative "the dilation" (float rules.Dilation)
        Option.iter (Check.notNegative "the median's threshold") rules.Significance

        if rules.BoxWidth < 1 || rules.BoxWidth > 99 then
            Check.fail $"the second pass's box must be 1 to 99 pixels wide, not {rules.BoxWidth}"

        let first = filter work rules.Footprint image

        let median =
            if rules.SecondPass then
                filter work rules.Footprint (withoutLines work rules errors first image)
            else
                first

        let kept =
            rules.Significance
            |> Option.fold (fun median sigmas -> whereSignificant sigmas rules.Dilation errors median) median

        Grid(
            image.Rows,
            image.Columns,
            Array.map2 (fun value pixel -> if Single.IsFinite pixel then value else 0.0f) kept.Cells image.Cells
        )

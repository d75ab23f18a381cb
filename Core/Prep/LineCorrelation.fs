/// Covariances between the lines of a detector, as operators on the values that `LineParts` keeps: all the lines of one
/// part, and then those of the next. Scales are in lines, and frequencies in radians a line.
module internal Grizli.Functional.Core.LineCorrelation

/// Multiplies each part's values by the correlation exp(−distance / scale), in one recursion each way.
let rough (lines: int) (scale: float) (values: float[]) : float[] =
    let memory, result = exp (-1.0 / scale), Array.zeroCreate values.Length

    for first in 0..lines .. values.Length - 1 do
        let mutable ahead, behind = 0.0, 0.0

        for step in 0 .. lines - 1 do
            let up, down = first + step, first + lines - 1 - step
            ahead <- memory * ahead + values[up]
            result[up] <- result[up] + ahead
            result[down] <- result[down] + memory * behind
            behind <- memory * behind + values[down]

    result

/// The power spectrum of `rough`.
let roughPower (scale: float) (frequency: float) : float =
    let memory = exp (-1.0 / scale)
    (1.0 - memory * memory) / (1.0 - 2.0 * memory * cos frequency + memory * memory)

/// Multiplies by `rough` twice, scaled to unit variance. That is Matérn's correlation of order 3/2, whose curves have no
/// corners.
let smooth (lines: int) (scale: float) (values: float[]) : float[] =
    let result, factor =
        rough lines scale (rough lines scale values), tanh (1.0 / scale)

    for k in 0 .. result.Length - 1 do
        result[k] <- factor * result[k]

    result

/// The power spectrum of `smooth`.
let smoothPower (scale: float) (frequency: float) : float =
    tanh (1.0 / scale) * pown (roughPower scale frequency) 2

/// The sum of each line over its parts.
let lineTotals (lines: int) (values: float[]) : float[] =
    let totals = Array.zeroCreate lines

    for first in 0..lines .. values.Length - 1 do
        for line in 0 .. lines - 1 do
            totals[line] <- totals[line] + values[first + line]

    totals

/// Multiplies by the correlation between the parts of a line, of which each has `own` of its variance to itself.
let share (lines: int) (own: float) (values: float[]) : float[] =
    let totals, result = lineTotals lines values, Array.zeroCreate values.Length

    for first in 0..lines .. values.Length - 1 do
        for line in 0 .. lines - 1 do
            result[first + line] <- (1.0 - own) * totals[line] + own * values[first + line]

    result

/// Multiplies by the correlation of a level that is constant in each of so many blocks of lines.
let blocks (lines: int) (count: int) (values: float[]) : float[] =
    let result = Array.zeroCreate values.Length

    for first in 0..lines .. values.Length - 1 do
        for block in 0 .. count - 1 do
            let start, finish = block * lines / count, (block + 1) * lines / count
            let mutable total = 0.0

            for k in first + start .. first + finish - 1 do
                total <- total + values[k]

            Array.fill result (first + start) (finish - start) total

    result

/// The sum of some arrays, each times its factor.
let combine (terms: (float * float[]) list) : float[] =
    let result = Array.zeroCreate (snd terms.Head).Length

    for factor, values in terms do
        for k in 0 .. result.Length - 1 do
            result[k] <- result[k] + factor * values[k]

    result

/// Frequencies that sample a power spectrum evenly.
let frequencies () : float[] =
    Array.init 400 (fun k -> (float k + 0.5) * System.Math.PI / 400.0)

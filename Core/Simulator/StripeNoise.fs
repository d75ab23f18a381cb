/// 1/f noise: a voltage that drifts while the pixels are read one after another, and so stripes the frame.
module internal Grizli.Functional.Core.StripeNoise

open System

/// Pixels that share a sample of the drift.
[<Literal>]
let private Hold = 8

/// The idle pixel times at the end of each line.
[<Literal>]
let private Overhead = 12

/// A drift of unit variance. First-order autoregressions of equal variance, whose time scales are a factor of 4 apart,
/// sum to a 1/f spectrum. These run from 256 pixels to a quarter of a frame; faster noise counts as read noise.
let private drift (samples: int) (random: Random) : float[] =
    let scales = Array.init 6 (fun k -> 256.0 * pown 4.0 k / float Hold)
    let sum = Array.zeroCreate samples

    for scale in scales do
        let memory = exp (-1.0 / scale)
        let mutable state = RandomStreams.normal 0.0 1.0 random

        for t in 0 .. samples - 1 do
            state <- RandomStreams.normal (memory * state) (sqrt (1.0 - memory * memory)) random
            sum[t] <- sum[t] + state / sqrt (float scales.Length)

    sum

/// Stripes of unit rms, along the rows or the columns. The amplifiers each read an equal part of every line at the
/// same time, neighbours in opposite directions. They share 80% of the variance.
let draw (alongRows: bool) (amplifiers: int) (frame: Window) (random: Random) : Grid<float32> =
    let lines, length =
        if alongRows then
            frame.Rows, frame.Columns
        else
            frame.Columns, frame.Rows

    let width = (length + amplifiers - 1) / amplifiers
    let samples = lines * (width + Overhead) / Hold + 1
    let shared = drift samples random
    let own = Array.init amplifiers (fun _ -> drift samples random)

    let at (line: int) (along: int) =
        let amplifier, place = along / width, along % width
        let step = if amplifier % 2 = 0 then place else width - 1 - place
        let t = (line * (width + Overhead) + step) / Hold
        float32 (sqrt 0.8 * shared[t] + sqrt 0.2 * own[amplifier][t])

    Grid.init frame (if alongRows then at else (fun row column -> at column row))

namespace Grizli.Functional.Core

open System
open System.Runtime.ExceptionServices
open System.Threading
open System.Threading.Tasks

/// The threads, cancellation and progress of a long calculation. None of them changes the result.
[<NoComparison; ReferenceEquality>]
type internal Work =
    {
        Threads: int
        Cancellation: CancellationToken
        /// Receives the fraction that is done, from any thread.
        Progress: IProgress<float> option
    }

module internal Work =
    let serial: Work =
        { Threads = 1
          Cancellation = CancellationToken.None
          Progress = None }

    /// The same work, reporting its progress as the part from `first` to `last` of a whole.
    let part (first: float) (last: float) (work: Work) : Work =
        let within (whole: IProgress<float>) =
            { new IProgress<float> with
                member _.Report fraction =
                    whole.Report(first * (1.0 - fraction) + last * fraction) }

        { work with
            Progress = Option.map within work.Progress }

    /// Maps independent items. Each thread calls `start` once, and so gets a function with buffers of its own.
    let mapWith (work: Work) (start: unit -> 'T -> 'U) (items: 'T[]) : 'U[] =
        if work.Threads < 1 then
            Check.fail $"the number of threads must be at least 1, not {work.Threads}"

        let results = Array.zeroCreate items.Length
        let taken, finished = ref 0, ref 0

        let run (_: int) =
            let compute = start ()
            let mutable i = Interlocked.Increment &taken.contents - 1

            while i < items.Length do
                work.Cancellation.ThrowIfCancellationRequested()

                try
                    results[i] <- compute items[i]
                with _ ->
                    // After a failure no thread takes another item.
                    Volatile.Write(&taken.contents, items.Length)
                    reraise ()

                match work.Progress with
                | Some progress ->
                    lock finished (fun () ->
                        finished.Value <- finished.Value + 1
                        progress.Report(float finished.Value / float items.Length))
                | None -> ()

                i <- Interlocked.Increment &taken.contents - 1

        match min work.Threads items.Length with
        | 0 -> ()
        | 1 -> run 0
        | threads ->
            try
                Parallel.For(0, threads, run) |> ignore
            with :? AggregateException as errors ->
                ExceptionDispatchInfo.Throw errors.InnerExceptions[0]

        results

    let map (work: Work) (compute: 'T -> 'U) (items: 'T[]) : 'U[] = mapWith work (fun () -> compute) items

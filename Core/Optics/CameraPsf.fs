namespace Grizli.Functional.Core

/// The PSF by wavelength that a grism's configuration is given, in the frame of its traces.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal CameraPsf =
    {
        /// Its file, or the word for a built-in one.
        Name: string
        /// As it was given.
        Whole: ChromaticPsf
        /// The ends of the first order, in Å.
        Band: struct (float * float)
        /// At the few wavelengths between which a model interpolates.
        Nodes: ChromaticPsf
        /// The pivot wavelength of the thumbnails' filter, and the kernels from it. Without it they stay as they are.
        Thumbnails: (float * Lazy<PsfMatch>) option
    }

module internal CameraPsf =
    /// The most by which one node's wavelength exceeds the last's, as a factor.
    [<Literal>]
    let private NodeRatio = 1.15

    /// The PSF at an end of its range serves for wavelengths up to this factor beyond.
    [<Literal>]
    let private Slack = 1.1

    let create (name: string) (band: struct (float * float)) (psf: ChromaticPsf) : CameraPsf =
        { Name = name
          Whole = psf
          Band = band
          Nodes = ChromaticPsf.resampled NodeRatio band psf
          Thumbnails = None }

    /// Whether the PSF is known at a wavelength, or near enough.
    let covers (wave: float) (psf: CameraPsf) : bool =
        wave * Slack >= psf.Whole.Pivots[0]
        && wave <= Slack * Array.last psf.Whole.Pivots

    /// The same PSF, for thumbnails from a filter of this pivot wavelength. They are not matched if that is unknown, or
    /// if the PSF is not known there.
    let forThumbnails (pivot: float option) (psf: CameraPsf) : CameraPsf =
        match pivot |> Option.filter (fun wave -> covers wave psf) with
        | known when known = Option.map fst psf.Thumbnails -> psf
        | None -> { psf with Thumbnails = None }
        | Some wave ->
            let nodes =
                { psf.Nodes with
                    OfThumbnail = ChromaticPsf.gridAt wave psf.Whole }

            { psf with
                Nodes = nodes
                Thumbnails = Some(wave, lazy (PsfMatch.create nodes)) }

    let matching (psf: CameraPsf) : PsfMatch option =
        psf.Thumbnails |> Option.map (fun (_, kernels) -> kernels.Value)

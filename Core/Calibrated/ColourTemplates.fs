namespace Grizli.Functional.Core

open System.Collections.Concurrent
open System.Runtime.CompilerServices

/// Templates for broad-band photometry. They may change with redshift, as galaxies age: `Sets` has the same templates at
/// each of `Epochs`, and between those they are interpolated.
[<NoComparison; ReferenceEquality>]
type internal ColourTemplates =
    {
        Epochs: float[]
        Sets: Lazy<TemplateSet>[]
        /// Each template's flux in Hα, or empty if that is not known.
        HydrogenFluxes: float[]
        /// For each filter, the templates' fluxes at the nodes of the grid that have been needed so far. All the objects
        /// of a field share them.
        Known: ConditionalWeakTable<Spectrum, ConcurrentDictionary<int, float[]>>
    }

module internal ColourTemplates =
    /// The step in ln(1 + z) of the grid on which photometry is fitted. Node k is at k times this.
    [<Literal>]
    let Step = 0.008

    let redshiftAt (node: int) : float = exp (Step * float node) - 1.0

    /// Templates that change with redshift. `epochs` ascend.
    let evolving (igm: Igm option) (epochs: float[]) (templates: Template[][]) : ColourTemplates =
        Check.sameLength "the list of templates' redshifts" templates.Length epochs.Length

        // Only their shapes are interpolated, so each has the same flux in V.
        let normalised (template: Template) =
            let flux = (Spectrum.means [| 5000.0; 6000.0 |] template.Spectrum).[0]
            Check.positive $"the flux of template {template.Name} between 5000 and 6000 Å" flux

            { template with
                SpectrumValue = Spectrum.scale (1.0 / flux) template.Spectrum }

        { Epochs = epochs
          Sets =
            templates
            |> Array.map (Array.map normalised >> fun own -> lazy TemplateSet.create igm own)
          HydrogenFluxes = [||]
          Known = ConditionalWeakTable() }

    let unchanging (igm: Igm option) (templates: Template[]) : ColourTemplates =
        { Epochs = [| 0.0 |]
          Sets = [| lazy TemplateSet.create igm templates |]
          HydrogenFluxes = [||]
          Known = ConditionalWeakTable() }

    /// The flux of Hα over f_λ at 2800 Å, in Å. Both trace the young stars (Kennicutt 1998, ARA&A 36, 189).
    [<Literal>]
    let private HydrogenPerUltraviolet = 50.0

    /// Continua, each with the emission lines that its ultraviolet light implies.
    let withLines (igm: Igm option) (continua: Template[]) : ColourTemplates =
        let mean (low: float) (high: float) (template: Template) =
            max 0.0 (Spectrum.means [| low; high |] template.Spectrum).[0]

        let hydrogen =
            continua |> Array.map (mean 2600.0 3000.0 >> (*) HydrogenPerUltraviolet)

        let lit (template: Template) (flux: float) =
            let lines = LinePrior.typical (flux / max 1e-300 (mean 6400.0 6700.0 template))

            { template with
                SpectrumValue = Spectrum.sum [| template.Spectrum; Spectrum.scale flux lines |] }

        { unchanging igm (Array.map2 lit continua hydrogen) with
            HydrogenFluxes = hydrogen }

    /// Each template's mean f_λ at a node, over bins that have some shares of a filter's photons.
    let fluxesIn (edges: float[]) (shares: float[]) (templates: ColourTemplates) (node: int) : float[] =
        let z, epochs = redshiftAt node, templates.Epochs

        let ofSet (set: TemplateSet) =
            let fluxes = Array.zeroCreate (set.DenseWidth + set.SparseCount)
            (BinnedTemplates.at z edges set).Project(0, shares, fluxes)
            Array.map (Array.get fluxes) set.Places

        if epochs.Length = 1 then
            ofSet templates.Sets[0].Value
        else
            let earlier = Curves.interval epochs z
            let part = Curves.interpolate epochs[earlier .. earlier + 1] [| 0.0; 1.0 |] z

            (ofSet templates.Sets[earlier].Value, ofSet templates.Sets[earlier + 1].Value)
            ||> Array.map2 (fun first second -> System.Double.Lerp(first, second, part))

    /// The function from a node to each template's f_λ through a filter.
    let throughFilter (templates: ColourTemplates) (point: PhotometricPoint) (response: Response) : int -> float[] =
        let known, shares =
            templates.Known.GetOrCreateValue point.Throughput, response.Adjoint [| 1.0 |]

        fun node -> known.GetOrAdd(node, fluxesIn response.Edges shares templates)

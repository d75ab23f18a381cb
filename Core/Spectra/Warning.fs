namespace Grizli.Functional.Core

/// A reason to look at a result before trusting it.
[<NoComparison>]
type Warning =
    internal
        { NameValue: string
          DetailValue: string }

    /// A fixed word for programs to test, such as "flat_chi2".
    member warning.Name: string = warning.NameValue

    /// What happened, for people.
    member warning.Detail: string = warning.DetailValue

    override warning.ToString() : string = $"{warning.Name}: {warning.Detail}"

/// Every warning's name. Programs rely on these.
module internal Warning =
    let private named (code: string) (text: string) : Warning =
        { NameValue = code; DetailValue = text }

    let ambiguousConfiguration (text: string) : Warning = named "ambiguous_configuration" text
    let traceTable (text: string) : Warning = named "trace_table" text
    let borrowedSensitivity (text: string) : Warning = named "borrowed_sensitivity" text
    let prelaunchSensitivity (text: string) : Warning = named "prelaunch_sensitivity" text
    let assumedProfile (text: string) : Warning = named "assumed_profile" text
    let noPixelArea (text: string) : Warning = named "no_pixel_area" text
    let unmatchedPsf (text: string) : Warning = named "unmatched_psf" text
    let unsupportedWcs (text: string) : Warning = named "unsupported_wcs" text
    let centringRepaired (text: string) : Warning = named "centring_repaired" text
    let roundedSegment (text: string) : Warning = named "rounded_segment" text
    let repeatedExposure (text: string) : Warning = named "repeated_exposure" text
    let medianFiltered (text: string) : Warning = named "median_filtered" text
    let nonFinitePixels (text: string) : Warning = named "non_finite_pixels" text
    let negativeFlux (text: string) : Warning = named "negative_flux" text
    let droppedBeam (text: string) : Warning = named "dropped_beam" text
    let noData (text: string) : Warning = named "no_data" text
    let noIgm (text: string) : Warning = named "no_igm" text
    let flatChi2 (text: string) : Warning = named "flat_chi2" text
    let gridEdge (text: string) : Warning = named "grid_edge" text
    let heldRedshift (text: string) : Warning = named "held_redshift" text
    let setByHand (text: string) : Warning = named "set_by_hand" text
    let littleCoverage (text: string) : Warning = named "little_coverage" text
    let rivalRedshift (text: string) : Warning = named "rival_redshift" text
    let uncertainRedshift (text: string) : Warning = named "uncertain_redshift" text
    let offsetLine (text: string) : Warning = named "offset_line" text
    let extendedLine (text: string) : Warning = named "extended_line" text
    let inconsistentLine (text: string) : Warning = named "inconsistent_line" text
    let negativeLine (text: string) : Warning = named "negative_line" text
    let streak (text: string) : Warning = named "streak" text
    let singleLine (text: string) : Warning = named "single_line" text
    let noLine (text: string) : Warning = named "no_line" text
    let poorChi2 (text: string) : Warning = named "poor_chi2" text
    let heavyContamination (text: string) : Warning = named "heavy_contamination" text
    let zerothOrder (text: string) : Warning = named "zeroth_order" text
    let droppedAngle (text: string) : Warning = named "dropped_angle" text
    let starLike (text: string) : Warning = named "star_like" text
    let noPhotometry (text: string) : Warning = named "no_photometry" text
    let poorPhotometry (text: string) : Warning = named "poor_photometry" text
    let noContinuum (text: string) : Warning = named "no_continuum" text
    let againstPrior (text: string) : Warning = named "against_prior" text
    let noPrior (text: string) : Warning = named "no_prior" text
    let noScale (text: string) : Warning = named "no_scale" text
    let noMosaic (text: string) : Warning = named "no_mosaic" text
    let partialMosaic (text: string) : Warning = named "partial_mosaic" text
    let unknownLight (text: string) : Warning = named "unknown_light" text
    let skyLeft (text: string) : Warning = named "sky_left" text
    let notInMap (text: string) : Warning = named "not_in_map" text
    let notInCatalogue (text: string) : Warning = named "not_in_catalogue" text
    let badCatalogueRow (text: string) : Warning = named "bad_catalogue_row" text
    let refitted (text: string) : Warning = named "refitted" text
    let noBeams (text: string) : Warning = named "no_beams" text
    let mosaicSky (text: string) : Warning = named "mosaic_sky" text
    let leftoverSip (text: string) : Warning = named "leftover_sip" text
    let twoMatrices (text: string) : Warning = named "cd_and_pc" text
    let catalogueOffMap (text: string) : Warning = named "catalogue_off_map" text
    let mapOffMosaic (text: string) : Warning = named "map_off_mosaic" text
    let deadExposure (text: string) : Warning = named "dead_exposure" text
    let unknownUnit (text: string) : Warning = named "unknown_unit" text
    let wrongConfiguration (text: string) : Warning = named "wrong_configuration" text
    let wheelPosition (text: string) : Warning = named "wheel_position" text
    let otherSource (text: string) : Warning = named "other_source" text
    let grismOffset (text: string) : Warning = named "grism_offset" text
    let offsetNotFound (text: string) : Warning = named "offset_not_found" text
    let lostGuiding (text: string) : Warning = named "lost_guiding" text
    let poorModel (text: string) : Warning = named "poor_model" text
    let brightLine (text: string) : Warning = named "bright_line" text
    let lineOnBound (text: string) : Warning = named "line_on_bound" text
    let photometryScale (text: string) : Warning = named "photometry_scale" text
    let offCentre (text: string) : Warning = named "off_centre" text

    let names (warnings: Warning[]) : string[] =
        warnings |> Array.map _.Name |> Array.distinct

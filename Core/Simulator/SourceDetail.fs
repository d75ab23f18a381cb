/// What a real source shows beyond one picture with one spectrum: diffraction spikes, and gas that lies apart from the
/// stars.
module internal Grizli.Functional.Core.SourceDetail

open System

/// Stars fainter than this AB magnitude are drawn without spikes, which would lie far below the noise.
[<Literal>]
let private FaintestSpiked = 22.0

/// The share of a star's light in its spikes.
[<Literal>]
let private SpikeShare = 0.05

/// Gives a star a pair of opposite spikes at each position angle, in degrees east of north. Each pair is three
/// Gaussians of 4, 12 and 30 times the PSF's FWHM, whose sum falls about as r⁻².
let withSpikes (fwhm: float) (angles: float[]) (source: SyntheticSource) : SyntheticSource =
    let streak (angle: float) (share: float, length: float) : GaussianComponent =
        let struct (east, north) = SkyPoint.sinCos angle
        let variance = pown (length * fwhm) 2

        { Share = SpikeShare * share / float angles.Length
          East = 0.0
          North = 0.0
          Covariance =
            Matrix2(variance * east * east, variance * east * north, variance * east * north, variance * north * north) }

    if source.IsStar && source.Magnitude < FaintestSpiked && angles.Length > 0 then
        { source with
            Components =
                [| for gaussian in source.Components do
                       { gaussian with
                           Share = (1.0 - SpikeShare) * gaussian.Share }
                   for angle in angles do
                       yield! Array.map (streak angle) [| 0.68, 4.0; 0.23, 12.0; 0.09, 30.0 |] |] }
    else
        source

/// A galaxy as two sources, its continuum and its lines. The lines come from an exponential disc about 1.15 times the
/// size of the stars' (Nelson et al. 2016), with one to four clumps of its own that each hold 5% to 15% of the flux.
let splitLines (seed: int) (source: SyntheticSource) : SyntheticSource[] =
    if source.IsStar || source.Lines |> Array.forall (fun (_, flux) -> flux = 0.0) then
        [| source |]
    else
        let random: Random = RandomStreams.stream seed "gas" source.Id

        let disc =
            { source.Profile with
                HalfLightRadius = source.Profile.HalfLightRadius * 1.15 * RandomStreams.scatter 0.1 random
                Index = 1.0 }

        let clumps =
            Array.init (1 + random.Next 4) (fun _ ->
                RandomStreams.between 0.05 0.15 random,
                RandomStreams.normal 0.0 0.7 random,
                RandomStreams.normal 0.0 0.7 random)

        [| { source with
               Between = source.ContinuumBetween }
           { source with
               Profile = disc
               Components = Morphology.create disc clumps
               Between = source.LinesBetween } |]

/// Trial shifts of the traces that differ from beam to beam.
module internal Grizli.Functional.Core.BeamShifts

/// `TraceShift.evaluate`, with rows for each beam that is fitted. The pixels stay those of the data.
let evaluate (rows: float[]) (data: Dataset) : float =
    Check.sameLength "the list of shifts" data.Beams.Length rows.Length

    let move (shift: float) (masked: MaskedBeam) =
        { masked with
            Beam = TraceShift.place (masked.Beam.Disperser.Setup.YOffset + shift) masked.Beam }

    TraceShift.evaluate
        0.0
        { data with
            Beams = Array.map2 move rows data.Beams }

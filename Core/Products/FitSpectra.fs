/// The spectra of a fit. Several products need each, so it is summed once and kept for as long as the fit lives.
module internal Grizli.Functional.Core.FitSpectra

open System.Runtime.CompilerServices

let private continua = ConditionalWeakTable<TemplateFit, Spectrum>()
let private wholes = ConditionalWeakTable<TemplateFit, Spectrum>()

let continuum (fit: TemplateFit) : Spectrum =
    continua.GetValue(fit, TemplateFit.continuum)

/// The continuum with the lines.
let whole (fit: TemplateFit) : Spectrum =
    wholes.GetValue(fit, TemplateFit.spectrum)

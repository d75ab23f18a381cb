using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>What a saved model holds, with the means to read its images again once its file is closed.</summary>
/// <param name="Chip">The exposure.</param>
/// <param name="Model">Its sources, with their spectra unless <see cref="IsForeign"/>.</param>
/// <param name="Picture">The direct image and the segments, on the padded frame.</param>
/// <param name="ReadFrame">Reads a window of the exposure's pixels.</param>
/// <param name="ReadPicture">Reads a window of <paramref name="Picture"/>.</param>
internal sealed record SavedExposure(
    Chip Chip,
    FrameModel Model,
    BlottedImage Picture,
    Func<Window, Frame> ReadFrame,
    Func<Window, BlottedImage> ReadPicture
)
{
    /// <summary>
    /// All the pixels of a file that is compressed or must be rotated, where reading a window costs as much as the
    /// whole. Null for any other file.
    /// </summary>
    public required Frame? WholeFrame { get; init; }

    /// <summary>
    /// Reads a window of the saved sum of the sources, which is zero beyond the frame, or gives null if the file has changed
    /// since. Null for a file whose image is of no use.
    /// </summary>
    public required Func<Window, Grid<float>?>? ReadModel { get; init; }

    public required Catalogue Catalogue { get; init; }

    /// <summary>The name of the field, if the file has it.</summary>
    public required string? Root { get; init; }

    /// <summary>Whether Python grizli saved the model.</summary>
    public required bool IsForeign { get; init; }

    public required IReadOnlyList<Warning> Remarks { get; init; }
}

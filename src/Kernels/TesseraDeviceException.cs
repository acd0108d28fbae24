namespace Tessera;

/// <summary>A GPU ran out of memory, was stopped or was lost. The message says which, and how to go on.</summary>
public sealed class TesseraDeviceException : Exception
{
    internal TesseraDeviceException(string message, Exception? innerException = null)
        : base(message, innerException)
    {
    }

    /// <summary>What happened, as a clause with no remedy.</summary>
    internal string? Reason { get; init; }
}

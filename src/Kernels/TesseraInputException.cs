namespace Tessera;

/// <summary>
/// The data, model or options cannot be used. The message says where, why and what to do, and is fit to show a user.
/// </summary>
public sealed class TesseraInputException : Exception
{
    /// <summary>Creates the exception with its message and, if there is one, the error behind it.</summary>
    public TesseraInputException(string message, Exception? innerException = null)
        : base(message, innerException)
    {
    }
}

namespace Tessera;

/// <summary>
/// Messages name the library's own types and properties. From the making of one of these to its disposal, they name the flags of the
/// <c>tessera</c> command instead, on this thread and in any task that it starts.
/// </summary>
public sealed class CommandLineWording : IDisposable
{
    private static readonly AsyncLocal<bool> InUse = new();

    private readonly bool wasInUse = InUse.Value;

    /// <summary>Begins to name flags.</summary>
    public CommandLineWording() => InUse.Value = true;

    internal static bool IsInUse => InUse.Value;

    /// <summary>Goes back to the wording that was in use before.</summary>
    public void Dispose() => InUse.Value = wasInUse;
}

namespace Tessera.Kernels.Messages;

/// <summary>Words that differ between the command line and a host app.</summary>
internal static class Phrase
{
    /// <summary>The first under <see cref="CommandLineWording"/>, and otherwise the second.</summary>
    public static string Either(string onCommandLine, string inLibrary) => CommandLineWording.IsInUse ? onCommandLine : inLibrary;
}

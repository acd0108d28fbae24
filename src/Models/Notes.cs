namespace Tessera.Models;

/// <summary>What the user should hear, each thing once. A notice says what was done; a warning doubts the result.</summary>
internal sealed class Notes
{
    public List<string> Notices { get; } = [];

    public List<string> Warnings { get; } = [];

    public void Notice(string text) => AddOnce(Notices, text);

    public void Warn(string text) => AddOnce(Warnings, text);

    private static void AddOnce(List<string> list, string text)
    {
        if (!list.Contains(text))
        {
            list.Add(text);
        }
    }
}

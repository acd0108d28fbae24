using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Fmri;

/// <summary>The numbers on each line of a file with no header. A word that is not a number is NaN.</summary>
internal static class NumberLines
{
    /// <summary>Null for a workbook.</summary>
    public static List<(int Line, double[] Numbers)>? Of(InputBytes file) =>
        Spreadsheet.IsOne(file)
            ? null
            :
            [
                .. file.Decode(_ => { })
                    .ReplaceLineEndings("\n")
                    .Split('\n')
                    .Select((text, index) => (Line: index + 1, Words: text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)))
                    .Where(line => line.Words is [var word, ..] && word[0] != '#')
                    .Select(line => (line.Line, Array.ConvertAll(line.Words, Column.ParseNumber))),
            ];
}
